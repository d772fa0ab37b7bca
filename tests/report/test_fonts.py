from dataclasses import replace

from matplotlib.font_manager import fontManager

from jaxshop.report.fonts import BUNDLED, families_for


def test_a_font_that_has_only_weight_500_is_used(monkeypatch):
    bundled = next(font for font in fontManager.ttflist if font.name == BUNDLED and font.style == "normal")
    monkeypatch.setattr(fontManager, "ttflist", [replace(bundled, name="Medium only", weight=500)])
    assert families_for(["Säge"]) == [BUNDLED, "Medium only"]
