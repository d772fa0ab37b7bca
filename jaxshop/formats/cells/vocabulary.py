"""The words that people use in headings and sheet names, written without spaces. Case and accents do not matter."""

SYNONYMS = {
    "job": """job workorder productionorder manufacturingorder shoporder joborder wo
        auftrag fertigungsauftrag ordredefabrication trabajo ordendetrabajo ordendeproduccion ordemdeproducao commessa
        lavoro opdracht zlecenie zakazka pekerjaan iş işemri работа заказ 工件 作业 工单 ジョブ 작업""",
    "operation": """operation op oper opn step
        arbeitsgang vorgang avo schritt arbeitsschritt étape operacion paso operacao etapa operazione fase bewerking
        stap operacja operace operasi operasyon işlem операция 工序 工程 공정""",
    "machine": """machine workcentre workcenter workstation workctr wc mc mach
        maschine arbeitsplatz postedecharge postedetravail maquina centrodetrabajo centrodetrabalho macchina
        centrodilavoro maszyna stroj maskin mesin makine makina станок машина 机器 设备 機器 機械 기계""",
    "duration": """duration dur processingtime processtime proctime processingduration operationtime optime runtime
        machiningtime dauer bearbeitungszeit bearbeitungsdauer durée tempsopératoire tempsdetraitement duracion
        tiempodeproceso tiempodeprocesamiento duracao tempodeprocessamento durata tempodilavorazione duur
        bewerkingstijd czastrwania durasi waktuproses süre işlemsüresi длительность времяобработки
        加工时间 加工時間 処理時間 所要時間 작업시간 가공시간""",
    "release": """release released releasedate releasetime ready readytime readydate
        earlieststart earlieststartdate earlieststarttime availablefrom notbefore freigabe freigabedatum
        freigabetermin frühesterstart ankunft ankunftszeit disponibilité datededisponibilité liberacion
        fechadeliberacion llegada liberacao datadeliberacao chegada rilascio datadirilascio vrijgave
        到达时间 释放时间""",
    "due": """due duedate duetime dueby dueon deadline fällig fälligkeit fälligkeitsdatum liefertermin frist échéance
        datedéchéance datelimite fechadeentrega fechalimite vencimiento prazo datadeentrega scadenza datadiconsegna
        leverdatum teslimtarihi срок 交货期 交期 納期 납기""",
    "weight": "weight jobweight gewicht gewichtung poids pondération peso waga bobot ağırlık 权重 重み 가중치",
    "after": """after predecessor predecessors pred preds dependson dependencies vorgänger prédécesseur prédécesseurs
        predecesor predecesores predecesoras predecessoras predecessori voorganger 紧前工序 precedences prerequisite
        prerequisites precedingoperation precedingoperations previousoperation previousstep predecessoroperation""",
    "before": "successor successors succ nachfolger successeur successeurs sucesor sucesores 紧后工序",
    "start": "start starttime begin",
    "end": "end endtime finish finishtime",
}
# Headings of an operation's place in its job, which may stand beside its name.
SEQUENCE = """sequence seq position pos reihenfolge folge secuencia sequencia sequenza volgorde kolejność urutan sıra
    顺序 順序 順番 operationsequence operationseq opseq opsequence operationorder oporder steporder tasksequence
    taskorder processorder processsequence routingstep routestep processstep"""
# These may head the jobs, or the operations' places in their jobs.
ORDER = "order orden ordem ordre ordine"
# These may head the operations or the jobs.
TASK = "task tâche tarea tarefa aufgabe taak zadanie 任务"
# These often mean something else, so they count only where no column has a clearer heading.
VAGUE_SYNONYMS = {
    "job": f"""{ORDER} jobs jobname orders ordername salesorder routing part partname product productname item batch
        lot project workpiece po mo of teil artikel produkt commande produit pièce pedido producto pieza produto peça
        prodotto produk productionplan деталь 订单 产品""",
    "operation": f"""{SEQUENCE} {TASK} operations operationname opname stepname taskname activity process activityname
        processname stage""",
    "machine": """machines machinename resource resourcename station equipment department subdivision workplace
        resources workcentres workcenters workstations stations maschinen maschinenname maschinenbezeichnung
        maschinengruppe maquinas workcentrename workcentername ressource anlage poste recurso equipo risorsa stanowisko
        оборудование 設備 설비""",
    "duration": """time times durations processingtimes processing pt ptime cycletime machinetime worktime hours hrs
        minutes mins seconds zeit minuten stunden temps tiempo tempo minutos horas tijd czas čas tid waktu время 时间
        工时 時間""",
    "release": "releasedates releasetimes arrival arrivaltime arrivaldate available availability",
    "due": "duedates deadlines delivery deliverydate promisedate promiseddate needby termin entrega consegna délai",
    "weight": "weights priorityweight tardinessweight",
}
# Words that add nothing, as in `Job no.` and `Estimated duration`.
IDENTIFIERS = "id no nr num nummer number numero n code index idx kode 编号 番号 号"
QUALIFIERS = """estimated est expected planned standard std required assigned customer job order operation op task step
    activity usable eligible allowed possible alternative alternate alt candidate capable compatible qualified available
    suitable feasible valid mögliche"""
TRAILING_QUALIFIERS = "required needed used assigned taken options list alternatives group type family"
TOTALS = """total totals subtotal sum summe gesamt gesamtsumme zwischensumme somme suma soma totale totaal razem toplam
    jumlah average mean makespan итого 合计 总计 合計"""
NOTES = "note notes remark remarks comment comments source legend hinweis anmerkung remarque nota notas"
# Words of which a heading such as `Immediate predecessor task IDs` or `Operationssequenz` is made.
STEP_WORDS = """operation operations op ops task tasks step steps activity activities process routing route stage
    arbeitsgang vorgang vorgangs schritt arbeits bearbeitungs prozess operacion operaciones operacao tarea tareas
    tâche tâches"""
FILLERS = "id ids no nos nr number numbers name names code list s of on in within the by to de immediate direct must be"
AFTER_WORDS = """after predecessor predecessors predecesor predecesora predecesoras predecessora prédécesseur pred preds
    preceding preceded precedent precedents précédente precedente precedence precedences previous prev prior anterior
    depends dependson dependency dependencies dependent prerequisite prerequisites prereq prereqs requires follows
    follow blocked waits vorgänger vorheriger upstream"""
BEFORE_WORDS = """before successor successors succ succeeding next following followed precedes blocks nachfolger
    downstream"""
ORDER_WORDS = "sequence seq sequenz order position pos rank folge reihenfolge secuencia sequencia orden ordem ordre"
UNIT_COLUMN = "unit units uom un einheit zeiteinheit eh unité unidad unidade unità eenheid jednostka 单位 単位"
DESCRIPTIONS = "description desc name text shorttext bezeichnung beschreibung kurztext désignation descripcion"
# Words in the heading of a column whose cells hold whole routes, or lists of alternative machines.
ROUTE_COLUMN = "route routes routing sequence order steps operations ops tasks path flow arbeitsplan gamme ruta roteiro"
SEVERAL_MACHINES = """machines resources workcentres workcenters centres centers workstations stations maschinen
    maquinas usable eligible allowed possible alternative alternatives candidate capable compatible qualified options"""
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
# Cells that stand for an empty one.
PLACEHOLDERS = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "n/a", "N/A", "NA", "nan", "NaN", "none", "None", "NULL", "null")
)
ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth"
# Parts of the names of sheets. `Machine times` are times, and `Setup times` are neither.
TIMES_SHEET = """time duration hour minut zeit dauer temps durée tiempo duracion tempo duracao durata tijd czas waktu
    süre врем
    时间 時間"""
ROUTES_SHEET = """machine rout seq order maschine folge gamme maquina ruta secuencia orden rota roteiro ordem macchin
    maszyn mesin urutan makine маршрут стан 机器 顺序 機械 順"""
OTHER_SHEET = """setup set-up changeover transport travel rüst start finish completion result solution downtime shift
    maintenance holiday calendar"""
