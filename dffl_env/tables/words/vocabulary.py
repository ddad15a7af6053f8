"""The usual English, German, French and Spanish words for tables and for what cells say."""

import re
from collections.abc import Iterable

from .names import key_of

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def keys(words: str, endings: Iterable[str] = ("",), beginnings: Iterable[str] = ("",)) -> frozenset[str]:
    """The keys of comma-separated words, each with every ending and beginning, and with ä typed as ae too."""
    spelt = (start + word + end for word in words.split(",") for end in endings for start in beginnings)
    return frozenset(key_of(each) for word in spelt for each in (word, word.translate(_UMLAUTS)))


_PLURAL = ("", "s", "list")
SETUP_WORDS = keys("setup, changeover", ("", "s", "time", "times", "duration")) | keys(
    "make ready, prep time, preparation time, "
    "rüsten, rüstzeit, rüstzeiten, umrüstzeit, umrüstzeiten, rüst, réglage, réglages, temps de réglage, "
    "temps réglage, changement, changements, temps de changement, changements de série, préparation, "
    "temps de préparation, preparación, tiempo de preparación, tiempos de preparación, cambio, cambios, "
    "tiempo de cambio, tiempos de cambio, tiempo preparación, temps préparation"
)
"""What a setup time is called."""
RUN_WORDS = keys(
    "processing, process, run, running, operation, machine, machining, cycle, work, production, standard, std",
    ("time",),
) | keys(
    "time, processing, run, duration, stage, pt, t, zeit, dauer, bearbeitung, bearbeitungszeit, laufzeit, stückzeit, "
    "fertigungszeit, maschinenzeit, temps, durée, temps opératoire, temps de cycle, temps d'exécution, temps machine, "
    "temps de, durée de, tiempo, duración, tiempo de proceso, tiempo de ciclo, tiempo de ejecución, tiempo de"
)
RUN_WORDS |= keys("fabrication, usinage, production", ("",), ("temps", "temps de", "temps d"))
RUN_WORDS |= keys("fabricación, mecanizado, máquina, proceso, producción", ("",), ("tiempo", "tiempo de"))
"""What may stand beside a stage's name in the header of its processing times."""
LAG_WORDS = keys(
    "lag, wait, waiting, move, transport, transfer, transit, dry, drying, cure, curing, cooling",
    ("", "time", "after", "time after"),
) | keys(
    "liegezeit, nachliegezeit, wartezeit, transportzeit, übergangszeit, trockenzeit, trocknungszeit, abkühlzeit, "
    "attente, temps d'attente, séchage, temps de séchage, temps de transfert, temps de transport, "
    "espera, tiempo de espera, secado, tiempo de secado, tiempo de transporte"
)
"""What the time is called that must pass after an operation."""

QUALIFIERS = keys(
    "est, estimated, planned, expected, scheduled, standard, target, requested, confirmed, avg, average, "
    "soll, plan, geplant, geplante, geplanter, prévu, prévue, estimé, alloué, souhaitée, previsto, prevista, estimado"
)
"""Words of a header that leave its meaning as it is, unlike "actual" or "total"."""
ABBREVIATIONS = {
    **{"dt": "date", "ord": "order", "prod": "production", "rel": "release", "req": "required", "su": "setup"},
    **{"opr": "operation", "grp": "group", "mach": "machine"},
}

TABLES = {
    "orders": keys("order, job, work order, production order", (*_PLURAL, "history", "book"), ("", "open"))
    | keys(
        "auftrag, aufträge, fertigungsaufträge, produktionsaufträge, auftragsliste, commandes, ordres, of, "
        "ordres de fabrication, carnet de commandes, pedidos, órdenes, órdenes de fabricación, órdenes de producción, "
        "órdenes de trabajo"
    ),
    "routings": keys("routing, route", _PLURAL, ("", "part", "item", "product"))
    | keys("routing lines, routing operations, arbeitsplan, arbeitspläne, gamme, gammes, rutas, hojas de ruta"),
    "stages": keys("stage, work center, work centre, station, workstation", _PLURAL)
    | keys(
        "arbeitsplatz, arbeitsplätze, stufen, stationen, fertigungsstufen, étapes, postes, postes de charge, "
        "postes de travail, centres de charge, etapas, estaciones, puestos, puestos de trabajo, centros de trabajo, "
        "secciones"
    ),
    "machines": keys("machine", _PLURAL) | keys("equipment, maschinen, anlagen, máquinas, équipements, equipos"),
    "setups": SETUP_WORDS
    | keys("setup, changeover", ("matrix", "matrices"))
    | keys("rüstmatrix, cleaning times, reinigungszeiten, temps de nettoyage, tiempos de limpieza"),
    "shifts": keys("shift", (*_PLURAL, "plan", "pattern", "patterns", "calendar", "times"))
    | keys(
        "working hours, opening hours, work hours, schichten, schichtplan, schichtmodell, arbeitszeiten, équipes, "
        "horaires, horaires de travail, turnos, horarios, horario"
    ),
    "overtime": keys("overtime, overtime hours, extra hours, extra shifts, additional hours, additional shifts")
    | keys(
        "überstunden, mehrarbeit, zusatzschichten, sonderschichten, heures supplémentaires, horas extra, horas extras"
    ),
    "holidays": keys("holiday", _PLURAL, ("", "public", "bank"))
    | keys(
        "closures, closed days, holidays and stops, feiertage, betriebsferien, jours fériés, fériés, congés, "
        "fermetures, festivos, días festivos, feriados, vacaciones"
    ),
    "stops": keys("stop, downtime, maintenance, shutdown", _PLURAL, ("", "planned"))
    | keys("stillstände, wartung, wartungen, arrêts, paradas, mantenimiento"),
    "breakdowns": keys("breakdowns, störungen, pannes, averías"),
    "families": keys("families"),
    "settings": keys("settings"),
}
SETUP_LABELS = frozenset({"stage"}).union(*(keys(word, ("", "at", "for", "stage")) for word in TABLES["setups"]))
"""What may stand beside a stage's name in the label of its setups."""
CALENDARS = keys("calendar, kalender, calendrier, calendario", ("",), ("", "work", "factory", "plant", "werks"))
"""Tables that may hold shifts or holidays."""
NO_INPUT = keys("notes, read me, about, help, pivot, chart, schedule, plan, hinweise, notizen, notas")
"""Tables that nobody expects to be read."""
DESCRIPTIONS = keys("remark, comment, note, description, reason, name, holiday, occasion", ("", "s")) | keys(
    "bemerkung, beschreibung, bezeichnung, grund, anlass, feiertag, remarque, commentaire, libellé, motif, nom, "
    "descripción, observaciones, motivo, nombre, festivo"
)
"""Columns that nobody expects to be read."""

FRESH = keys("initial, initial setup, start, none, empty, idle, leer, anfang, vide, inicial, inicio")
OTHER = keys("other, others, any other, default, andere, sonstige, autre, autres, otro, otros")
SAME = keys("same, same family, gleich, gleiche, même, identique, igual, misma")
ALWAYS = keys("always, 24/7, round the clock, immer, toujours, siempre")
BREAKS = keys("break, lunch, lunch break, pause, mittagspause, déjeuner, descanso, pausa, comida, almuerzo")
CLOSED = keys("closed, off, geschlossen, frei, fermé, cerrado")
DONE = keys("done, finished, complete, completed, fertig, erledigt, fait, terminé, hecho, terminado")
YES, NO = (
    keys("yes, y, true, 1, x, ja, j, wahr, oui, vrai, sí, verdadero"),
    keys("no, n, false, 0, nein, falsch, non, faux, falso"),
)
NOT_APPLICABLE = keys("n/a, x, tbd, none, entfällt")
HALTED = keys(
    "hold, cancelled, canceled, blocked, deleted, closed, storniert, gesperrt, annulé, bloqué, anulado, bloqueado"
)
STATUS_WORDS = keys("status, active, aktiv, actif, activo")
"""Headers of a status, besides those of the role."""
OPEN = keys(
    "open, released, ready, planned, not started, active, available, offen, frei, freigegeben, geplant, aktiv, "
    "ouvert, lancé, planifié, actif, abierto, liberado, planificado, activo"
)
STARTED = keys("in progress, in process, started, running, wip, in arbeit, begonnen, en cours, en curso, en proceso")
CANCELLED = keys("cancelled, canceled, storniert, annulé, annulée, anulado, anulada, cancelado, cancelada")
"""With `OPEN`, `STARTED` and `DONE`, the statuses that need no question."""
OUT_OF_WORK = keys("on hold, hold, blocked, down, broken, out of service, inactive, gesperrt, defekt, en panne")
"""These tell a column of statuses too, but need a question."""
SOUNDS_HALTED = re.compile(
    r"hold|held|block|suspend|pause|stopped|quarant|^down|broken|repair|maint|inactiv|outof|gesperrt|defekt|bloq|panne"
)
SOUNDS_OVER = re.compile(
    r"^(closed|shipped|delivered|invoiced|delet|void|scrap|abgeschl|geliefert|ruck|clotur|livre|cerrad|entregad)"
)
"""These two only sort the words in the answer that a question offers."""
NORMAL = keys("normal, standard, regular, medium, mittel, normale, moyenne, media")
ACTUAL = keys("actual, ist, réel, réelle, real")
REMAINING = keys("remaining, left, rest, restzeit, restant, restante, pendiente")
COMPLETE = DONE | keys("progress, completion, fortschritt, avancement, achevé, réalisé, avance, progreso, completado")
"""What the share of work that is done may be called."""
MORE_WORK = keys("teardown, cleaning, cleanup, wash, loading, unloading, handling, abrüsten, abrüstzeit, nettoyage")
BEFORE = keys("before, prior, pre, queue, queuing, queueing, vor, vorliegezeit, avant, antes, cola")
VERSIONS = keys(
    "version, rev, revision, variant, alt, alternative, alternate, group counter, variante, plangruppenzähler"
)
PER_PIECE = keys("cycle, takt, unit, piece, stück, stückzeit, te, unitaire, ciclo")
CONSTRAINTS = keys("locked, fixed, frozen, pinned, predecessor, predecessors, successor, depends, vorgänger, fixiert")
DESCRIPTIVE_NUMBERS = keys(
    "price, cost, costs, value, amount, total, preis, wert, kosten, prix, precio, importe, no, nr, id, number, code, "
    "ref, part, item, article, artikel, drawing, rev, revision, customer, phone, zip, year, kg, mm, cm, width, "
    "thickness, diameter"
)
"""Words of a header whose numbers only describe a row."""
URGENT = re.compile(r"rush|urgent|high|critical|expedite|hot|asap|express|eil|hoch|haut|alta|^(yes|y|x|ja|oui|si)$")
LOW = re.compile(r"low|niedrig|bas|baja")

TOTALS = keys(
    "total, totals, sum, grand total, subtotal, summe, gesamt, gesamtsumme, zwischensumme, gesamtergebnis, ergebnis, "
    "insgesamt, totaux, somme, total général, sous-total, suma, totales, total general, "
    "average, avg, mittelwert, durchschnitt, moyenne, promedio"
)
FOOTER = re.compile(
    r"(printed|page|exported|generated|created|report|end of|\d+ (rows|records|orders)|gedruckt|druckdatum|seite|"
    r"erstellt|stand|imprimé|édité|exporté|impreso|página|generado|exportado)\b"
)


def kind_of(name: str) -> str | None:
    """The kind of table that a sheet or a file of this name is."""
    return next((kind for kind, known in TABLES.items() if key_of(name) in known), None)


def without_dates(name: str) -> str:
    """A table's name without what changes from one export to the next.

    >>> key_of(without_dates("Orders export, week 11 (2026-03-13)"))
    'orders'
    """
    return re.sub(r"\d+|(?<![a-z])(export|report|week|wk|cw|kw|semaine|semana)(?![a-z])", "", name.lower())


def mentions_setups(name: str) -> bool:
    return any(word in key_of(name) for word in ("setup", "changeover", "rustzeit", "ruestzeit"))
