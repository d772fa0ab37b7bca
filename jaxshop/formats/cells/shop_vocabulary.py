"""The words in the headings and sheet names of a real shop's tables, written as in `vocabulary`.

In each entry, the words after `|` are vague: they count only where no column has a clearer heading.
"""

PRODUCT = """product sku part partnumber article artikel artikelnummer produkt produit producto produto prodotto teil
    teilenummer sachnummer finishedgood | item material productname partname itemname producttype parttype model
    materialnummer référence referencia pieza 产品"""
FAMILY = """family setupfamily changeoverfamily setupchangeoverfamily productfamily partfamily jobfamily operationfamily
    setupgroup changeovergroup setupclass setupkey rüstgruppe rüstfamilie familie famille familia famiglia | jobtype
    setuptype"""
# The columns that Operations, Routings and Orders may have beside those of the plain long table.
WORK = {
    "product": PRODUCT,
    "quantity": """quantity qty orderquantity orderqty orderedquantity quantityordered qtyordered pieces pcs lotsize
        batchsize batchqty batchquantity lotqty jobqty jobquantity menge stückzahl losgröße auftragsmenge quantité qté
        cantidad quantidade quantità aantal 数量 | totalqty totalquantity duequantity dueqty plannedqty plannedquantity
        requiredqty requiredquantity qtyrequired openqty productionqty productionquantity demand units numberofpieces
        noofpieces numberofparts anzahl""",
    "family": FAMILY,
    "latest end": """latestend latestfinish latestcompletion harddeadline harddue mustfinishby mustendby mustbedoneby
        finishnolaterthan nolaterthan notafter dropdead spätestesende spätesterendtermin finauplustard""",
    "after job": """afterjob afterjobs afterorder afterorders afterwo afterworkorder predecessorjob predecessorjobs
        predecessororder predecessororders jobpredecessor jobpredecessors previousjob previousorder precedingjob
        precedingorder dependsonjob dependsonjobs dependsonorder dependsonorders waitsforjob waitsfororder
        vorgängerauftrag nachauftrag""",
    "setup": """setup setups setupduration makeready rüstzeit rüsten rüstdauer réglage tempsderéglage preparacion
        tiempodepreparacion tempodesetup attrezzaggio insteltijd 准备时间 段取時間 | preparation prep""",
    "setup unit": "setupunit setuptimeunit setupuom rüstzeiteinheit",
    "time per piece": """unittime piecetime timeeach runeach unitruntime unitprocessingtime stückzeit einzelzeit
        tempsunitaire tiempounitario tempounitario stuktijd 单件工时""",
    "wait after": """waitafter waitingafter waittimeafter waitingtimeafter delayafter lagafter waitafteroperation
        postoperationwait | wait waiting lag timelag minlag minimumlag delay cooling cool cooldown drying dry curing
        cure transport transfer move liegezeit wartezeit transportzeit attente espera""",
    "may pause": """maypause canpause pausable pauseallowed allowpause pauseok interruptible interruptable caninterrupt
        canbeinterrupted canbepaused maybepaused resumable unterbrechbar | preemptive preemptable preemptible""",
    "fixed start": """fixedstart pinnedstart pinnedat pinned muststart muststartat muststarton lockedstart frozenstart
        firmstart startfixed festerstart fixerstart fixstart débutfixe iniciofijo""",
}
# How a heading says `per piece`, and the words that show it to be a time.
PER_PIECE = "piece pieces pc pcs pce unit part item each ea stück stk st pièce pieza peça pezzo stuk"
TIME_WORDS = "time duration run runtime processing process cycle machining zeit bearbeitungszeit temps tiempo tempo"
# A duration that is headed with one of these does not include the setup.
RUN_WORDS = """run runtime running processing processingtime process processtime proc proctime machining machiningtime
    cycle cycletime bearbeitungszeit laufzeit"""

_GROUP = """workcentre workcenter workctr wc machinegroup machinefamily machinetype resourcegroup arbeitsplatzgruppe
    maschinengruppe centrodetrabajo postedecharge"""
_MACHINE = """machine machines resource workstation equipment mc maschine arbeitsplatz maquina macchina"""
_OWNER = f"{_MACHINE} {_GROUP} machineworkcentre machineworkcenter machineorworkcentre machineorworkcenter"
_OWNER += " | machinename resourcename workcentres workcenters station line appliesto"
_FROM = "from start starts begin begins von beginn anfang de début desde inicio"
_TO = "to end ends until till finish stop bis ende à fin hasta"
_NOTE = "note notes comment comments remark remarks description reason cause name bemerkung grund"
TABLES = {
    "machines": {
        "machine": f"{_MACHINE} | machinename resourcename name id station line",
        "work centre": f"{_GROUP} workcentres workcenters | group type pool cell department",
        "count": """count machinecount numberofmachines noofmachines nummachines parallelmachines identicalmachines
            copies howmany anzahl | quantity qty number units machines instances""",
        "speed": """speed runspeed speedfactor relativespeed machinespeed geschwindigkeit vitesse velocidad
            | efficiency performance leistungsgrad""",
    },
    "changeovers": {
        "machine": _OWNER,
        "from": "from von de desde | previous prev before predecessor preceding last current old",
        "to": "to nach vers à a hasta zu | next after successor following new",
        "time": """time changeover setup duration changeoverduration setupduration rüstzeit umrüstzeit zeit dauer temps
            durée tiempo | minutes mins min hours hrs seconds cleaning""",
        "unit": "unit timeunit uom",
        "note": _NOTE,
    },
    "shifts": {
        "machine": _OWNER,
        "days": """days day weekday weekdays dayofweek daysofweek workingdays workdays tage tag wochentag wochentage
            jours dias""",
        "from": f"{_FROM} shiftstart shiftbegin open opens opening schichtbeginn",
        "to": f"{_TO} shiftend close closes closing schichtende",
        "hours": "hours workinghours openinghours shifthours time times duration length arbeitszeit",
        "break from": "breakfrom breakstart lunchfrom lunchstart pausevon",
        "break to": "breakto breakend lunchto lunchend pausebis",
        "break": "break breaks lunch lunchbreak pause",
        "note": f"{_NOTE} shift shiftname schicht",
    },
    "downtime": {
        "machine": _OWNER,
        "from": f"{_FROM} downfrom closedfrom unavailablefrom downtimestart maintenancestart firstday",
        "to": f"""{_TO} downto downuntil closeduntil closedto unavailableto unavailableuntil downtimeend
            maintenanceend lastday""",
        "date": "date dates day datum tag fecha holidaydate",
        "duration": "duration length hours minutes dauer",
        "note": f"{_NOTE} holiday holidayname type event feiertag",
    },
}
# Words that may follow `from` and `to` in a table of changeovers.
FAMILY_WORDS = "family product job type item part sku material colour color group order setup class familie produkt"
# Words in the names of sheets and files.
TABLE_NAMES = {
    "settings": "settings setting einstellungen paramètres",
    "downtime": """downtime downtimes down maintenance holiday holidays breakdown breakdowns outage outages closures
        closed shutdown shutdowns unavailable unavailability wartung stillstand stillstände feiertage""",
    "changeovers": """changeover changeovers setup setups sdst cleaning rüstmatrix rüstzeiten umrüstzeiten umrüsten
        changements""",
    "shifts": "shift shifts calendar calendars hours workweek schicht schichten schichtplan kalender turnos horaires",
    "machines": """machines machine resources resource workcentres workcenters centres centers equipment workstations
        maschinen arbeitsplätze maquinas""",
    "routings": "routings routing routes route arbeitspläne arbeitsplan gammes rutas",
    "orders": "orders order jobs workorders demand aufträge commandes pedidos",
}
EVERY = (
    "* all any other others anyother default else allmachines allothers anymachine shop wholeshop plant factory alle"
)
AT_START = "(start) start initial (initial) idle empty begin"
YES = "yes y true t 1 x ✓ ✔ ok ja j oui si sim wahr vrai"
NO = "no n false f 0 nein non não falsch faux"
CLOSED = "closed off none free x frei geschlossen fermé cerrado"
