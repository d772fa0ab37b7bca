"""The words that people use in headings and in the names of sheets.

An entry lists words, each written without spaces. Case and accents do not matter. The words after a `|` are vague:
they often mean something else, so they count only where no column has a clearer heading.
"""

from jaxshop.formats.cells.names import folded


def word_set(words: str) -> frozenset[str]:
    """Return the words of an entry, without case and accents."""
    return frozenset(folded(words).split())


# Headings of an operation's place in its job, which may stand beside its name.
_SEQUENCE = """sequence seq position pos reihenfolge folge secuencia sequencia sequenza volgorde kolejność urutan sıra
    顺序 順序 順番 operationsequence operationseq opseq opsequence operationorder oporder steporder tasksequence
    taskorder processorder processsequence routingstep routestep processstep"""
# These may head the jobs, or the operations' places in their jobs.
_ORDER = "order orden ordem ordre ordine"
# These may head the operations or the jobs.
_TASK = "task tâche tarea tarefa aufgabe taak zadanie 任务"
SEQUENCE, ORDER, TASK = word_set(_SEQUENCE), word_set(_ORDER), word_set(_TASK)
# The columns of the plain long table, and of a plan.
_LONG_TABLE = {
    "job": f"""job workorder productionorder manufacturingorder shoporder joborder wo auftrag fertigungsauftrag
        ordredefabrication trabajo ordendetrabajo ordendeproduccion ordemdeproducao commessa lavoro opdracht zlecenie
        zakazka pekerjaan iş işemri работа заказ 工件 作业 工单 ジョブ 작업 | {_ORDER} jobs jobname orders ordername
        salesorder routing part partname product productname item batch lot project workpiece po mo of teil artikel
        produkt commande produit pièce pedido producto pieza produto peça prodotto produk productionplan деталь 订单
        产品""",
    "operation": f"""operation op oper opn step arbeitsgang vorgang avo schritt arbeitsschritt étape operacion paso
        operacao etapa operazione fase bewerking stap operacja operace operasi operasyon işlem операция 工序 工程 공정 |
        {_SEQUENCE} {_TASK} operations operationname opname stepname taskname activity process activityname processname
        stage""",
    "machine": """machine workcentre workcenter workstation workctr wc mc mach maschine arbeitsplatz postedecharge
        postedetravail maquina centrodetrabajo centrodetrabalho macchina centrodilavoro maszyna stroj maskin mesin
        makine makina станок машина 机器 设备 機器 機械 기계 | machines machinename resource resourcename station
        equipment department subdivision workplace resources workcentres workcenters workstations stations maschinen
        maschinenname maschinenbezeichnung maschinengruppe maquinas workcentrename workcentername ressource anlage poste
        recurso equipo risorsa stanowisko оборудование 設備 설비""",
    "duration": """duration dur processingtime processtime proctime processingduration operationtime optime runtime
        machiningtime dauer bearbeitungszeit bearbeitungsdauer durée tempsopératoire tempsdetraitement duracion
        tiempodeproceso tiempodeprocesamiento duracao tempodeprocessamento durata tempodilavorazione duur bewerkingstijd
        czastrwania durasi waktuproses süre işlemsüresi длительность времяобработки 加工时间 加工時間 処理時間 所要時間
        작업시간 가공시간 | time times durations processingtimes processing pt ptime cycletime machinetime worktime
        hours hrs minutes mins seconds zeit minuten stunden temps tiempo tempo minutos horas tijd czas čas tid waktu
        время 时间 工时 時間""",
    "release": """release released releasedate releasetime ready readytime readydate earlieststart earlieststartdate
        earlieststarttime availablefrom notbefore freigabe freigabedatum freigabetermin frühesterstart ankunft
        ankunftszeit disponibilité datededisponibilité liberacion fechadeliberacion llegada liberacao datadeliberacao
        chegada rilascio datadirilascio vrijgave 到达时间 释放时间 | releasedates releasetimes arrival arrivaltime
        arrivaldate available availability""",
    "due": """due duedate duetime dueby dueon deadline fällig fälligkeit fälligkeitsdatum liefertermin frist échéance
        datedéchéance datelimite fechadeentrega fechalimite vencimiento prazo datadeentrega scadenza datadiconsegna
        leverdatum teslimtarihi срок 交货期 交期 納期 납기 | duedates deadlines delivery deliverydate promisedate
        promiseddate needby termin entrega consegna délai""",
    "weight": """weight jobweight gewicht gewichtung poids pondération peso waga bobot ağırlık 权重 重み 가중치 |
        weights priorityweight tardinessweight""",
    "after": """after predecessor predecessors pred preds dependson dependencies vorgänger prédécesseur prédécesseurs
        predecesor predecesores predecesoras predecessoras predecessori voorganger 紧前工序 precedences prerequisite
        prerequisites precedingoperation precedingoperations previousoperation previousstep predecessoroperation""",
    "before": "successor successors succ nachfolger successeur successeurs sucesor sucesores 紧后工序",
    "start": "start starttime begin",
    "end": "end endtime finish finishtime",
}
# The columns that Operations, Routings and Orders may have beside those of the plain long table.
_WORK = {
    "product": """product sku part partnumber article artikel artikelnummer produkt produit producto produto prodotto
        teil teilenummer sachnummer finishedgood | item material productname partname itemname producttype parttype
        model materialnummer référence referencia pieza 产品""",
    "quantity": """quantity qty orderquantity orderqty orderedquantity quantityordered qtyordered pieces pcs lotsize
        batchsize batchqty batchquantity lotqty jobqty jobquantity menge stückzahl losgröße auftragsmenge quantité qté
        cantidad quantidade quantità aantal 数量 | totalqty totalquantity duequantity dueqty plannedqty plannedquantity
        requiredqty requiredquantity qtyrequired openqty productionqty productionquantity demand units numberofpieces
        noofpieces numberofparts anzahl""",
    "family": """family setupfamily changeoverfamily setupchangeoverfamily productfamily partfamily jobfamily
        operationfamily setupgroup changeovergroup setupclass setupkey rüstgruppe rüstfamilie familie famille familia
        famiglia | jobtype setuptype""",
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
PIECE_WORDS = word_set("piece pieces pc pcs pce unit part item each ea stück stk st pièce pieza peça pezzo stuk")
TIME_WORDS = word_set("""time duration run runtime processing process cycle machining zeit bearbeitungszeit temps tiempo
    tempo""")
# A duration that is headed with one of these does not include the setup.
RUN_WORDS = word_set("""run runtime running processing processingtime process processtime proc proctime machining
    machiningtime cycle cycletime bearbeitungszeit laufzeit""")

_GROUP = """workcentre workcenter workctr wc machinegroup machinefamily machinetype resourcegroup arbeitsplatzgruppe
    maschinengruppe centrodetrabajo postedecharge"""
_MACHINE = """machine machines resource workstation equipment mc maschine arbeitsplatz maquina macchina"""
_OWNER = f"{_MACHINE} {_GROUP} machineworkcentre machineworkcenter machineorworkcentre machineorworkcenter"
_OWNER += " | machinename resourcename workcentres workcenters station line appliesto"
_FROM = "from start starts begin begins von beginn anfang de début desde inicio"
_TO = "to end ends until till finish stop bis ende à fin hasta"
_NOTE = "note notes comment comments remark remarks description reason cause name bemerkung grund"
TABLES = {
    "long table": _LONG_TABLE,
    "work": _WORK,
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
FAMILY_WORDS = word_set("""family product job type item part sku material colour color group order setup class familie
    produkt""")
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
EVERY = word_set("""* all any other others anyother default else allmachines allothers anymachine shop wholeshop plant
    factory alle""")
AT_START = word_set("(start) start initial (initial) idle empty begin")
YES = word_set("yes y true t 1 x ✓ ✔ ok ja j oui si sim wahr vrai")
NO = word_set("no n false f 0 nein non não falsch faux")
CLOSED = word_set("closed off none free x frei geschlossen fermé cerrado")
# Words that add nothing, as in `Job no.` and `Estimated duration`.
IDENTIFIERS = word_set("id no nr num nummer number numero n code index idx kode 编号 番号 号")
QUALIFIERS = word_set("""estimated est expected planned standard std required assigned customer job order operation op
    task step activity usable eligible allowed possible alternative alternate alt candidate capable compatible qualified
    available suitable feasible valid mögliche""")
TRAILING_QUALIFIERS = word_set("required needed used assigned taken options list alternatives group type family")
TOTALS = word_set("""total totals subtotal sum summe gesamt gesamtsumme zwischensumme somme suma soma totale totaal
    razem toplam jumlah average mean makespan итого 合计 总计 合計""")
NOTES = word_set("note notes remark remarks comment comments source legend hinweis anmerkung remarque nota notas")
# Words of which a heading such as `Immediate predecessor task IDs` or `Operationssequenz` is made.
STEP_WORDS = word_set("""operation operations op ops task tasks step steps activity activities process routing route
    stage arbeitsgang vorgang vorgangs schritt arbeits bearbeitungs prozess operacion operaciones operacao tarea tareas
    tâche tâches""")
FILLERS = word_set("""id ids no nos nr number numbers name names code list s of on in within the by to de immediate
    direct must be""")
AFTER_WORDS = word_set("""after predecessor predecessors predecesor predecesora predecesoras predecessora prédécesseur
    pred preds preceding preceded precedent precedents précédente precedente precedence precedences previous prev prior
    anterior depends dependson dependency dependencies dependent prerequisite prerequisites prereq prereqs requires
    follows follow blocked waits vorgänger vorheriger upstream""")
BEFORE_WORDS = word_set("""before successor successors succ succeeding next following followed precedes blocks
    nachfolger downstream""")
ORDER_WORDS = word_set("""sequence seq sequenz order position pos rank folge reihenfolge secuencia sequencia orden ordem
    ordre""")
UNIT_COLUMN = word_set("""unit units uom un einheit zeiteinheit eh unité unidad unidade unità eenheid jednostka 单位
    単位""")
DESCRIPTIONS = word_set("""description desc name text shorttext bezeichnung beschreibung kurztext désignation
    descripcion""")
# Words in the heading of a column whose cells hold whole routes, or lists of alternative machines.
ROUTE_COLUMN = word_set("""route routes routing sequence order steps operations ops tasks path flow arbeitsplan gamme
    ruta roteiro""")
SEVERAL_MACHINES = word_set("""machines resources workcentres workcenters centres centers workstations stations
    maschinen maquinas usable eligible allowed possible alternative alternatives candidate capable compatible qualified
    options""")
# How the words for each kind of constraint begin. `_` is a space, and `$` ends a word.
CONSTRAINTS = {
    "jobs that wait for other jobs": """after_job after_order predecessor_job predecessor_order previous_job
        previous_order depends_on_job depends_on_order parent""",
    "changeovers": "changeover change_over umrüst cleaning family$ families from_job to_job",
    "setup times": "setup set_up rüst réglage preparacion teardown 准备 段取",
    "times per piece": "per_piece per_unit per_part stückzeit",
    "quantities": "quantit qty duequantity pieces$ pcs$ lot_size batch_size menge stückzahl losgröße cantidad 数量",
    "waits": """wait lag$ delay cooling drying curing transport travel transfer move_time queue liegezeit wartezeit
        overlap""",
    "downtime": """downtime down_time maintenance holiday unavailab not_available breakdown outage closed$ wartung
        stillstand""",
    "shifts": "shift calendar working_hours opening_hours schicht turno weekend availability break$ breaks$ lunch",
    "pauses": "pause preempt non_preempt nonpreempt uninterrupt interrupt splittable",
    "fixed starts": "fixed pinned frozen locked must_start",
    "hard deadlines": "latest must_finish must_end hard_deadline spätest",
    "precedences": "predecess preced successor depend prerequisite vorgänger nachfolger after$ before$",
    "machine counts or speeds": "capacit kapazität count$ speed efficiency work_centre work_center parallel",
    "workers or tools": "operator worker labor labour crew staff skill tool fixture mould mold$ personal$ werkzeug",
    "units of time": "time_unit duration_unit due_unit zeiteinheit",
    "release or due dates": "release earliest due$ deadline",
    "routes": "route$ routes$ routing",
    "a rule in words": "must$ cannot$ only$ constraint restriction",
}
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
# Parts of the names of sheets. `Machine times` are times, and `Setup times` are neither.
TIMES_SHEET = word_set("""time duration hour minut zeit dauer temps durée tiempo duracion tempo duracao durata tijd czas
    waktu süre врем 时间 時間""")
ROUTES_SHEET = word_set("""machine rout seq order maschine folge gamme maquina ruta secuencia orden rota roteiro ordem
    macchin maszyn mesin urutan makine маршрут стан 机器 顺序 機械 順""")
OTHER_SHEET = word_set("""setup set-up changeover transport travel rüst start finish completion result solution downtime
    shift maintenance holiday calendar""")
