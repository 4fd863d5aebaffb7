"""What CMMS exports call things: Maximo's and SAP's names, and the usual words in the languages they are run in.

A role has patterns for a whole heading, without its case, accents, spaces and punctuation, from the likeliest down.
"""

from __future__ import annotations

import re
import unicodedata
from functools import cache

_ID = "(?:id|no|nr|num|number|nummer|numero|code|codigo|codice|cod|tag|n)"
_THING = (
    "(?:asset|equipment|equip|machine|vehicle|bus|truck|elevator|escalator"
    "|turbine|pump|aircraft|transformer|maschine|gerat|fahrzeug|equipo|activo|maquina|vehiculo"
    "|equipamento|ativo|veiculo|equipement|actif|vehicule|apparecchiatura|attrezzatura|cespite|macchina|veicolo"
    "|activum|voertuig|urzadzenie|maszyna|оборудование|единицаоборудования|актив|设备|资产|設備|資産|설비)"
)
# These may as well be a part of a plant, or a line of an order.
_VAGUE = "(?:unit|device|item|tag|serial|car|train|engine|fleet|anlage)"
_OF = "(?:de|do|da|di|del|du|d|dela)?"
_DATE = f"(?:date|fecha|data|datum){_OF}"
_HOUR = f"(?:hora|heure|ora){_OF}"
_FAULT = "(?:averia|avaria|falla|fallo|falha|panne|defaillance|guasto|parada|arret|fermo)"
_BEGIN = f"(?:inicio|debut|inizio){_OF}"
_END = f"(?:fin|fim|fine|termino){_OF}"
_KIND = f"(?:tipo|clase|classe|type|nature){_OF}"
_UPKEEP = "(?:mantenimiento|manutencao|maintenance|manutenzione|onderhoud|instandhaltung|wartung|intervention)"

NAMES = {
    "asset": (
        "assetnum|equnr",
        f"(?:{_ID}{_OF})?{_THING}(?:{_ID}|编号|号|番号)?",
        "tplnr|functionalloc(?:ation)?|techn(?:ischer)?platz|location|ubicac(?:ion)?tecnica|local(?:de)?instalacao"
        "|postetechnique|sedetecnica|functieplaats|功能位置|機能場所|техническоеместо",
        f".*(?:{_THING}|{_VAGUE}){_ID}|{_THING}name|{_VAGUE}",
    ),
    "site": ("siteid|site|(?:maint|maintenance|planning)?plant|[si]?werks?|centro|planta|division",),
    "date": (
        "faildate|failed?date|failuredate|ausvn|malfunct(?:ion)?start(?:date)?|storungsbeginn|storingsbegin"
        f"|(?:{_DATE})?(?:{_BEGIN}){_FAULT}|{_DATE}{_FAULT}|故障开始|故障日期|故障開始|началонеисправности",
        "report(?:ed)?date|qmdat|notif(?:ication)?date|incidentdate|date|datetime|timestamp|(?:meldungs?)?datum"
        f"|(?:fecha|data)(?:y?hora)?|{_DATE}(?:aviso|nota|avis|avviso)|outofservice|日期|日付|дата",
        f"actstart|actualstart|iststart(?:termin)?|(?:{_DATE})?{_BEGIN}re[ae]l(?:le)?",
        f"gstrp|b(?:as|sc|asic)startdate|eckstart(?:termin)?|(?:{_DATE})?{_BEGIN}(?:extrem[ao]|base|cardine|planifie)?"
        "|基本开始日期|基準開始日",
        ".*(?:fail|report|occur|start|begin|open|creat|erfass|angelegt|cread|criad|cree|abertura).*",
    ),
    # When the row was written, which can't be after the export.
    "stamp": (
        "(?:created|entered|changed|lastchanged)(?:on|at|date)|(?:creation|change|status)date|datecreated|erdat|aedat"
        f"|erfassungsdatum|(?:angelegt|erfasst|geandert)am|creadoel|criadoem|(?:cree|saisi)le|creatoil|gecreeerdop"
        f"|{_DATE}(?:creacion|criacao|creation|creazione|entrada)|创建日期|登録日|датасоздания",
        "report(?:ed)?date|qmdat|notif(?:ication)?date|meldungsdatum",
    ),
    "time": (
        "auztv|startmalfnt|storungsbeginn(?:uhr)?zeit|mzeit|notif(?:ication)?time|time|start(?:time)?|from|(?:meldungs|uhr|start)?zeit|beginn?"
        f"|von|{_HOUR}(?:{_BEGIN})?{_FAULT}?|{_BEGIN}|desde|tijd|时间|时刻|時刻|время",
    ),
    "restored": (
        f"ausbs|malfunctend|storungsende|storingseinde|(?:{_DATE})?{_END}{_FAULT}|故障结束|故障終了",
        f"actfinish|actualfinish|gltri|restored|istende(?:termin)?|(?:{_DATE})?{_END}re[ae]l(?:le)?",
        f"(?!.*(?:basic|bas|bsc|sched|targ|plan|estim)).*(?:returnto|restor|finish|complet|backin).*|end(?:date)?"
        f"|(?:{_DATE})?{_END}",
    ),
    "restored_time": (
        f"auztb|malfunctionend|storungsende(?:uhr)?zeit|end(?:time)?|to|until|bis|ende?(?:zeit)?|(?:{_HOUR})?{_END}|hasta|ate",
    ),
    "downtime": (
        "(?!.*(?:cost|kosten)).*(?:downtime|breakdowndur|ausfalldauer|stillstand|stoppage).*|auszt|.*(?:tiempo|tempo|duree|durac).*"
        f"{_FAULT}.*|停机时间",
        "(?:min(?:ute)?s?)?(?:duration|dauer|duracion|duracao|duree|durata|delay)(?:min(?:ute)?s?|h(?:ou)?r?s?)?"
        "|hours|minutes|horas|minutos|stunden",
    ),
    "cost": (
        "totalactualcosts?|acttotalcost|.*(?:gesamtkostenist|istkosten|(?:cost[eio]|custo|cout)s?(?:tot\\w*)?re[ae]).*",
        "(?:total|actual)*(?:costs?|kosten|cost[eio]s?|custos?|couts?)(?:total)?|成本|费用|原価|затраты",
        "(?!.*(?:plan|est|cent|stelle|code|prev)).*(?:cost|kosten|custo|cout).*",
    ),
    "work_type": (
        f"worktype|auart|ordertype|auftragsart|ordersoort|{_KIND}(?:orden|ordem|ordre|ordine|trabajo|trabalho|travail)"
        "|订单类型|工单类型|指図タイプ|видзаказа|rodzajzlecenia",
        "qmart|notif(?:ictn|ication)?type|msaus|breakdown|meldungsart|ausfall|meldingssoort"
        f"|{_KIND}(?:aviso|nota|avis|avviso)|通知类型|видсообщения",
        f"(?:wo|pm|job|maint|maintenance|event|break|activity)?type|event|preventive|(?:{_KIND})?{_UPKEEP}(?:sart)?"
        "|incident|reason|tipo|art|motivo|类型",
        ".*(?:type|kind|category)",
    ),
    "plan": ("jpnum|jobplan|ilart|maintactiv(?:ity)?type|leistungsart",),
    "task": ("istask",),
    "status": (
        f"status|systemstatus|sttxt|(?:status|estado|statut|stato){_OF}(?:sistema|systeme)?|systeemstatus|系统状态|状态",
        ".*status",
    ),
    "mode": (f"problemcode|fecod|failuremode|mode|damagecode|schadensbild|modo{_OF}{_FAULT}",),
    "component": (
        "oteil|objectpart|component|comp|part|objektteil|bauteil|komponente|componente|composant|onderdeel|pieza|peca"
        "|partedelobjeto|partedoobjeto|部件",
    ),
    "text": (
        ".*(?:shorttext|kurztext|textobreve|testobreve|kortetekst)|ktext|qmtxt|(?:wo|order)?description|beschreibung"
        "|descripcion|descricao|descrizione|designation|omschrijving|描述|短文本|テキスト|описание|краткийтекст",
        ".*(?:descri|text|comment|remark|note|observa).*",
    ),
    "meter": (".*(?:odomet|mileage|hourmeter|horomet|horimet|meterreading|runninghours|operatinghours).*|meter|smu",),
    "installed": (
        "installdate|inbdt|installationdate|installed|startupdate",
        "(?!.*(?:back|return)).*(?:install|instalac|commission|inservice|inbetrieb|puestaen|miseenservice|messainserv).*",
    ),
    "retired": ("retired|.*(?:retire|decommission|scrap|dispos|abandon|outofservice|ausserbetrieb).*",),
    "group": (
        "model[lo]{0,2}|modele|typbz|modelnumber|typenbezeichnung|型号",
        f"(?:asset|equipment|object)?(?:type|class)|eqart|material|objektart|{_KIND}(?:objeto|objet|oggetto|{_THING})?"
        "|famil(?:y|ia)",
        ".*(?:model|type|class)",
    ),
    "staff": (
        ".*(?:(?<!stand)(?<!lob)by|user(?:name|id)?|technician|mechanic|operator|supervisor|planner|owner|request[eo]r"
        "|employee|person|staff|worker|inspector|foreman|driver|author|assigned(?:to)?|assignee|responsible|contact|email"
        "|crew|engineer|fitter|electrician|approver|reporter)(?:name|id|no)?|lead|tech|(?:first|last|full|sur)?name"
        "|ernam|aenam|qmnam|.*(?:erfasser|anderer|mitarbeiter|monteur|techniker|melder|meldender|ausfuhrend|bearbeiter|respons[a]"
        "|tecnico|solicitante|usuario|operador|executante|mecanico|technicien|utilisateur|demandeur|operatore).*"
        "|.*(?:ado|ido)por|.*(?:cree|saisi|modifie)par|.*(?:legt|fasst|dert|det)von|nom|nome|nombre|.*(?:人|者|员)",
    ),
    "calendar": (
        "year|month|week|day|weekday|dayofweek|quarter|hour|jahr|monat|ano|mes|dia|annee|mois|jour|anno|mese|shift",
    ),
}
# SAP's dates and their times of day, which needn't be side by side.
TIME_OF = {
    "ausvn": "auztv",
    "malfunctstart": "startmalfnt",
    "ausbs": "auztb",
    "malfunctend": "malfunctionend",
    "qmdat": "mzeit",
    "notifdate": "notiftime",
}
# A column of numbers holds dates only if its heading says so.
DATED = re.compile(
    "date|datum|time|month|year|day|start|finish|end$|fecha|^data|日期|^(?:ausvn|ausbs|qmdat|gstrp|gltri|inbdt|erdat)$"
)
# A `by` column can't be named like a column of life records or of a result.
RESERVED = re.compile(
    "status|count|time|failed|entry|life|start|stop|repair|row|mode|shape|scale|rate|dist|failures|downtime|n"
)


def plain(heading: str) -> str:
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading.casefold()))
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", bare))


@cache
def rank(plain_heading: str, role: str) -> int | None:
    """The place of the role's first pattern that fits."""
    return next((at for at, form in enumerate(NAMES[role]) if re.fullmatch(form, plain_heading)), None)
