"""The roles that the columns of each table may have, and the headers that stand for each."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import NamedTuple

from .names import key_of
from .vocabulary import BREAKS, COMPLETE, LAG_WORDS, RUN_WORDS, SETUP_WORDS, keys


class Match(IntEnum):
    """How well a header names a role. A likely one counts where nothing is clearer; a doubtful one is asked about."""

    OWN_NAME = 0
    CLEAR = 1
    LIKELY = 2
    DOUBTFUL = 3


class Synonyms(NamedTuple):
    """Only the header of a role that `is_timed` may name a unit of time."""

    clear: frozenset[str] = frozenset()
    likely: frozenset[str] = frozenset()
    doubtful: frozenset[str] = frozenset()
    is_timed: bool = False


Roles = Mapping[str, Synonyms]


_NUMBERED = ("", "id", "no", "nr", "num", "number", "name", "code", "ref", "nummer", "snummer", "snr")
_NUMBER_OF = ("", "n", "no", "n de", "no de", "numéro de", "numéro d", "num")
_DATED = ("", "date", "time", "date time", "at", "on", "by", "datum", "termin", "zeit")
_DATE_OF = ("", "date", "date de", "date d", "fecha", "fecha de", "f")
_FAMILY = ("", "family", "product", "job", "item", "type", "colour", "color")
_NONE = Synonyms()

_STAGE = Synonyms(
    keys(
        "stage, work center, work centre, work ctr, wc, station, workstation, machine group, arbeitsplatz, stufe",
        _NUMBERED,
    )
    | keys("étape, poste de charge, poste de travail, centre de charge, etapa, estación, centro de trabajo")
    | keys("puesto de trabajo, fertigungsstufe, maschinengruppe, sección"),
    keys("operation, process, step, arbeitsgang, vorgang, poste, operación, proceso, puesto"),
    keys("resource, department, dept, area, section, abteilung, bereich, atelier"),
)
_MACHINE = keys("machine, maschine, máquina, anlage, equipment", _NUMBERED)
_FOR_MACHINES = Synonyms(_MACHINE | keys("machines, maschinen, máquinas, applies to, for"), keys("resource"))
_POSITION = Synonyms(
    keys("sequence, seq, op, oper, op no, op seq, operation no, step no, reihenfolge, afo, séquence, secuencia"),
)
_SPEED = Synonyms(keys("speed factor, relative speed, geschwindigkeit, vitesse, velocidad"))
_EFFICIENCY = Synonyms(
    keys("oee, effizienz, leistungsgrad, nutzungsgrad, efficacité, rendement, trs, eficiencia, rendimiento")
)
_PATTERN = Synonyms(
    keys("shift", ("", "name", "pattern", "plan", "model"))
    | keys("pattern, calendar, schicht, schichten, schichtmodell, équipe, équipes, horaire, turno, turnos, horario")
)
_FROM = Synonyms(
    keys(
        "from, start, starting, begin, starts, opens, von, beginn, anfang, de, du, début, desde, inicio",
        _DATED,
        _DATE_OF,
    )
    | keys("heure de début, heure début, hora de inicio, hora inicio, shift start, first day, work from"),
    is_timed=True,
)
_TO = Synonyms(
    keys("to, end, ending, until, ends, closes, finish, bis, ende, à, au, fin, hasta", _DATED, _DATE_OF)
    | keys("heure de fin, heure fin, hora de fin, hora fin, shift end, last day, work to"),
    is_timed=True,
)

ORDER: Roles = {
    "id": Synonyms(
        keys("order, job, work order, production order, wo, auftrag, fertigungsauftrag", _NUMBERED)
        | keys("commande, ordre, ordre de fabrication, of, pedido, orden, orden de fabricación", ("",), _NUMBER_OF)
        | keys("orden de trabajo, orden de producción, ot, case id, case concept name"),
        keys("lot, batch, po, ticket, case, sales order, los, charge", _NUMBERED)
        | keys("lot, lote, partida", ("",), _NUMBER_OF)
        | keys("no, nr, number, name"),
        keys("ref, reference, referencia"),
    ),
    "release": Synonyms(
        keys("release, released, arrival, ready, earliest start, freigabe, frühester start, ankunft", _DATED)
        | keys("lancement, arrivée, début au plus tôt, liberación, lanzamiento, llegada", ("",), _DATE_OF),
        keys("received, available, created, creation, entry, entered, eingang, auftragseingang", _DATED)
        | keys("réception, disponibilité, création, recepción, entrada, creación", ("",), _DATE_OF)
        | keys("order date, ordered, date received, auftragsdatum, bestelldatum")
        | keys("commande, pedido", ("",), _DATE_OF[1:]),
        keys("start, eckstart, beginn, début, inicio", _DATED, _DATE_OF),
        is_timed=True,
    ),
    "due": Synonyms(
        keys("due, deadline, fällig, fälligkeit, fälligkeits", _DATED)
        | keys("liefertermin, endtermin, fällig am, date due")
        | keys("échéance, limite, délai, vencimiento", ("",), _DATE_OF),
        keys("delivery, promised, promise, required, required due, need, needed", _DATED)
        | keys("livraison, entrega, compromiso", ("",), _DATE_OF)
        | keys("termin, lieferdatum, wunschtermin, eckendtermin, ship by, date required, plazo"),
        keys("ship, dispatch, versand", _DATED),
        is_timed=True,
    ),
    "family": Synonyms(
        keys("family, product family, setup family, setup group, product group", _NUMBERED)
        | keys(
            "familie, produktfamilie, rüstfamilie, rüstgruppe, produktgruppe, famille, famille de produits, familia"
        ),
        keys("product, product type, produkt, produit, producto"),
        keys("type, group, category, colour, color, material, typ, gruppe, farbe, couleur, matière, tipo, grupo"),
    ),
    "measured": _NONE,
    "weight": Synonyms(keys("order weighting, weighting, priority weight, gewichtung, pondération, ponderación")),
    "priority": Synonyms(
        keys("prio, urgency, importance, rush, priorität, dringlichkeit, priorité, urgence, urgent, urgente, prioridad")
    ),
    "quantity": Synonyms(
        keys("qty, quantity", ("", "ordered", "pcs"), ("", "order"))
        | keys("pieces, pcs, units, menge, stück, stückzahl, auftragsmenge, quantité, qté, cantidad, piezas, unidades"),
        keys("lot size, batch size, anzahl, losgröße, vorgangsmenge, copies, quantity to produce"),
    ),
    "status": Synonyms(
        keys("order, work order, wo, job, op, operation", ("status", "state"))
        | keys("state, statut, état, estado")
        | keys("auftrag, auftrags, system, vorgangs", ("status",))
    ),
    "done": Synonyms(
        keys("done, completed, finished", ("", "through", "to", "up to", "stage", "stages"), ("", "last", "last stage"))
        | keys("stages done, fertig, fertig bis, erledigt, erledigt bis, fait, terminé, hecho, terminado")
    ),
    "next_stage": Synonyms(
        keys("next, current", ("stage", "operation", "step", "work center", "work centre"))
        | keys("waiting at, nächster arbeitsplatz, prochaine étape, étape suivante, siguiente etapa")
    ),
    "started": _NONE,
    "assigned_machine": _NONE,
    "running_on": Synonyms(
        keys("current machine, läuft auf, en cours sur, en curso en"), _MACHINE | keys("on machine")
    ),
    "running_until": Synonyms(
        keys("runs until, busy until, läuft bis, en cours jusqu'à, en curso hasta"), keys("until"), is_timed=True
    ),
}
OPERATION: Roles = {
    "stage": Synonyms(
        _STAGE.clear,
        _STAGE.likely | keys("activity, task, concept name, aktivität, tätigkeit, activité, actividad", ("", "name")),
        _STAGE.doubtful | _MACHINE,
    ),
    "time": Synonyms(
        RUN_WORDS - keys("stage, t, processing") | keys("machine hours, machine minutes, work hours"),
        keys("processing, labor time, labour time, arbeitszeit"),
        is_timed=True,
    ),
    "setup": Synonyms(SETUP_WORDS, is_timed=True),
    "lag": Synonyms(LAG_WORDS, is_timed=True),
    "wait_before": Synonyms(keys("wait time before, waiting time before, lag before, vorliegezeit"), is_timed=True),
    "time_basis": Synonyms(keys("basis", ("", "code", "type"), ("", "time", "run", "run time", "rate", "zeit"))),
    "base_quantity": Synonyms(
        keys("base, per, reference, standard", ("qty", "quantity"))
        | keys("per, basismenge, bezugsmenge, quantité de base, cantidad base")
    ),
    "operation_family": Synonyms(keys("op family")),
    "route": Synonyms(keys("routing, path, arbeitsplan, arbeitsfolge, gamme, ruta"), _POSITION.clear),
    "time_unit": Synonyms(keys("unit, uom, unit of time, einh, einheit, zeiteinheit, unité, unidad")),
    "position": _POSITION._replace(
        likely=keys("operation, step, sequence, seq", ("", "seq", "no", "nr", "num", "number"))
        | keys("activity, vorgang, vorgangsnummer, vrg, arbeitsgang, ag, pos, phase, operación, fase")
    ),
    "for_machine": _NONE,
    "actual_factor": _NONE,
}
"""What tells an order's operations, in the table of orders or in that of routings."""
_PART = Synonyms(
    keys("part, item, article, sku, product, material, artikel, teil, sach, produit, artículo, producto", _NUMBERED),
    keys("routing, route, arbeitsplan, gamme, ruta, référence, referencia, model", _NUMBERED),
)
_OF_AN_EVENT = ("", "time", "timestamp", "date", "date time", "at", "zeit", "datum")
FURTHER: Roles = {
    "part": _PART,
    "not_before": Synonyms(
        keys("material, materials, parts", ("date", "available", "availability", "ready", "due", "arrival", "eta"))
        | keys("material available, material ready, material due, material availability", _DATED)
        | keys("earliest time, start not before, materialtermin, material verfügbar, materialverfügbarkeit, nicht vor")
        | keys("disponibilité matière, date matière, pas avant, fecha material, material disponible, no antes de"),
        keys("earliest start, frühester start, début au plus tôt", _DATED),
        is_timed=True,
    ),
    "start": Synonyms(
        keys("start, started, begin, beginn, début, inicio", _OF_AN_EVENT, ("", "actual", "ist", "date de", "fecha")),
        is_timed=True,
    ),
    "end": Synonyms(
        keys("end, ended, finish, finished, complete, completed, completion, stop", _OF_AN_EVENT, ("", "actual"))
        | keys("ende, fin", _OF_AN_EVENT, ("", "ist", "date de", "fecha")),
        keys("time timestamp"),
        is_timed=True,
    ),
    "ran_on": Synonyms(_MACHINE | keys("resource, org resource, ressource, recurso", _NUMBERED)),
}
"""Of orders too. `start`, `end` and `ran_on` are those of an event log."""
_PERCENT = ("percent", "pct", "perc", "percentage", "prozent", "pourcentage", "porcentaje")
_QUANTITY = ("qty", "quantity", "pcs", "pieces", "units", "parts")
_MADE = "complete, completed, compl, comp, done, finished, good, produced, made, reported"
_LEFT = "remaining, remain, rem, left, open, outstanding, to go, balance"
_WORK = ("time", "hours", "hrs", "minutes", "work", "run", "run time", "run hours", "run hrs", "duration")


def _either_way(words: str, others: Iterable[str]) -> frozenset[str]:
    return keys(words, others) | keys(words, ("",), others)


WORK_LEFT: Roles = {
    "time_left": Synonyms(
        _either_way("remaining, remain, rem, left, to go", _WORK)
        | keys("rest", ("zeit", "stunden", "laufzeit", "dauer", "aufwand", "arbeit", "bearbeitungszeit"))
        | keys("verbleibende zeit, verbleibende stunden, temps restant, heures restantes, durée restante")
        | keys("charge restante, tiempo restante, horas restantes, tiempo pendiente, horas pendientes"),
        is_timed=True,
    ),
    "percent_done": Synonyms(
        _either_way(", ".join([*COMPLETE, "compl", "comp", "work complete", "d'avancement", "de avance"]), _PERCENT)
        | keys("fertigstellungsgrad, fertigungsgrad, erledigungsgrad, taux d'avancement, grado de avance")
        | keys("fortschritt in percent, fertig in percent, avancement en percent, share done, share complete"),
        keys("progress, fortschritt, avancement, avance, progreso"),
    ),
    "quantity_done": Synonyms(
        _either_way(_MADE, _QUANTITY)
        | keys("gut, ist, fertig, rückmelde, fertige, gefertigte, gemeldete, rückgemeldete, erledigte", ("menge",))
        | keys("menge fertig, stück fertig, gutstück, yield quantity, confirmed yield")
        | keys("réalisée, terminée, produite, fabriquée, faite, bonne, déclarée", ("",), ("quantité", "qté"))
        | keys("completada, terminada, producida, fabricada, realizada, hecha, buena", ("",), ("cantidad", "cant"))
        | keys("terminadas, producidas, fabricadas, hechas, buenas", ("",), ("piezas", "unidades")),
    ),
    "quantity_left": Synonyms(
        _either_way(_LEFT, _QUANTITY)
        | keys("restmenge, offene menge, quantité restante, qté restante, cantidad restante, cantidad pendiente"),
    ),
}
"""What says how much of an operation is left. Of those that agree, the first counts."""
ROUTING: Roles = {
    "part": _PART._replace(clear=_PART.clear | ORDER["id"].clear, likely=_PART.likely | {"id"}),
    **OPERATION,
    **WORK_LEFT,
    "family": Synonyms(ORDER["family"].clear),
    "assigned_machine": Synonyms(doubtful=FURTHER["ran_on"].clear),
}
STAGE: Roles = {
    "stage": _STAGE._replace(likely=_STAGE.likely | keys("name, nom, nombre")),
    "machines": Synonyms(
        keys("machines, machine count, parallel machines", ("",), ("", "number of", "no of", "of", "no", "num", "n"))
        | keys("maschinen, anzahl maschinen, maschinenanzahl, maschinenzahl, nombre de machines, nb machines")
        | keys("nb de machines, nbre de machines, anz maschinen")
        | keys("máquinas, número de máquinas, n máquinas, no máquinas, no de máquinas"),
        keys("count, anzahl"),
        keys("machine, maschine, máquina, capacity, kapazität, capacité, capacidad, qty, quantity"),
    ),
    "machine_names": Synonyms(keys("machine name, maschinennamen, noms des machines, nombres de máquinas")),
    "position": _POSITION._replace(likely=keys("order")),
    "setup": Synonyms(SETUP_WORDS | keys("setup between families, family change"), is_timed=True),
    "setup_within": Synonyms(
        keys("setup, setup time, changeover", ("within family", "within a family", "same family", "within"))
        | keys("minor setup"),
        is_timed=True,
    ),
    "speed": _SPEED,
    "efficiency": _EFFICIENCY,
    "shifts": _PATTERN,
    **dict.fromkeys(("setup_low", "setup_high"), Synonyms(is_timed=True)),
    "setup_key": _NONE,
}
MACHINE: Roles = {
    "name": Synonyms(_MACHINE, keys("id, resource, nom, nombre, bezeichnung")),
    "stage": _STAGE,
    "speed": _SPEED,
    "efficiency": _EFFICIENCY,
    "families": Synonyms(
        keys("family, product families, can run, familien, familles, familias"),
        keys("products, materials, colours, colors, produkte, farben, produits, couleurs, productos, colores"),
    ),
    "shifts": _PATTERN,
    "set_up_for": Synonyms(
        keys(
            "current setup, current family, currently set up for, "
            "gerüstet für, gerüstet auf, réglée pour, preparada para"
        )
    ),
    "mean_repair": Synonyms(keys("mttr, mean repair time, mean time to repair"), is_timed=True),
}
SETUP: Roles = {
    "stage": _STAGE._replace(likely=_STAGE.likely | keys("name"), doubtful=_STAGE.doubtful | _MACHINE),
    "from": Synonyms(
        keys("from, previous, prev", _FAMILY) | keys("von, de, desde, vorgänger, von familie, précédent, anterior"),
        keys("family from, predecessor"),
    ),
    "to": Synonyms(
        keys("to, next", _FAMILY)
        | keys("nach, zu, auf, vers, à, hacia, hasta, nachfolger, nach familie, suivant, siguiente"),
        keys("family to, successor").union(*ORDER["family"][:3]),
    ),
    "time": Synonyms(SETUP_WORDS | keys("duration, zeit, dauer, temps, durée, tiempo, duración"), is_timed=True),
}
SHIFT: Roles = {
    "day": Synonyms(keys("days, weekday, weekdays, day of week, tag, tage, wochentag, jour, jours, día, días")),
    "date": Synonyms(keys("datum, fecha")),
    "from": _FROM,
    "to": _TO,
    "hours": Synonyms(keys("time, times, working hours, zeit, zeiten, arbeitszeit, heures, horaires, horas")),
    "shifts": _PATTERN._replace(likely=keys("name, nom, nombre, type, kind")),
    "machine": _FOR_MACHINES,
    "stage": _STAGE,
    "break": Synonyms(BREAKS | keys("breaks, pausen, pauses, descansos, pausas"), is_timed=True),
    "break_from": Synonyms(keys("break start, lunch start, lunch from, pause von, pausenbeginn, début pause")),
    "break_to": Synonyms(keys("break end, lunch end, lunch to, pause bis, pausenende, fin pause")),
    "period": Synonyms(is_timed=True),
}
STOP: Roles = {
    "date": Synonyms(keys("day, datum, tag, jour, fecha, día, holiday date")),
    "from": _FROM,
    "to": _TO,
    "duration": Synonyms(keys("dauer, durée, duración, length, hours, minutes, days"), is_timed=True),
    "machine": _FOR_MACHINES,
    "stage": _STAGE,
}
ROLES: dict[str, Roles] = {
    "orders": {**ORDER, **OPERATION, **FURTHER, **WORK_LEFT},
    "routings": ROUTING,
    "stages": STAGE,
    "machines": MACHINE,
    "setups": SETUP,
    "shifts": SHIFT,
    "overtime": {role: each for role, each in SHIFT.items() if role != "period"},
    **dict.fromkeys(("holidays", "stops", "breakdowns"), STOP),
    "families": {"family": _NONE, "position": _NONE},
    "settings": {"setting": _NONE, "value": _NONE},
}
"""By kind of table."""
HEADER_KEYS = frozenset().union(
    *({key_of(role), *each.clear, *each.likely} for roles in ROLES.values() for role, each in roles.items())
)
CLOCK_HEADERS = keys("time, time of day, hour, at, by, uhrzeit, zeit, um, heure, hora") | {""}
"""Of a time of day that stands right after its date."""
