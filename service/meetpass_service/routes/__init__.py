"""The routes. They only translate HTTP; their docstrings go into the OpenAPI document."""

from meetpass_service.routes import (
    capacity,
    day_events,
    days,
    displib,
    files,
    imports,
    jobs,
    keys,
    operations,
    questions,
    robustness,
    sheets,
    utilisation,
)

ROUTERS = (
    jobs.router,
    capacity.router,
    displib.router,
    files.router,
    sheets.router,
    robustness.router,
    utilisation.router,
    days.router,
    day_events.router,
    questions.router,
    files.without_a_job,
    imports.router,
    keys.router,
    operations.router,
)
