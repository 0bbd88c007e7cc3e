"""Workers that were started in English report on a Spanish job in Spanish."""

from cluster import part
from nights import Nights
from vitalicia.language import speaking


def test_a_chunk_that_keeps_dying_is_reported_wholly_in_spanish(shared):
    shared.fault("crash", part("envenenada", 3))
    done = shared.command("run", *shared.arguments("envenenada"), "--language", "es", expect=1)
    assert (
        "el bloque 3 (filas 601 a 800) ha fallado 4 veces: su proceso se ha caído, quizá por "
        "falta de memoria; `vitalicia resume"
    ) in done.stderr


def test_a_failed_or_refused_job_is_reported_in_its_language(shared):
    shared.push("ausente", language="es", portfolio=shared.root / "nada.csv")
    shared.push("relativa", language="es", portfolio="nada.csv")
    assert shared.ended("ausente").reason.endswith("nada.csv no existe")
    assert shared.ended("relativa").reason.startswith("el trabajo: portfolio debe ser una ruta")


def test_a_nights_breach_is_in_its_schedules_language(shared):
    nights = Nights(shared, "noche", language="es")
    for day, rows in (("01", 400), ("02", 200)):
        nights.value(f"2026-02-{day}", rows)
    with speaking("es"):
        [problem] = nights.problems("2026-02-02 03:00")
    assert "supera sus límites: las filas valoradas han pasado de 400 el 01/02/2026" in problem
