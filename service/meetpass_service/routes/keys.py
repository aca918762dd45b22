"""What the caller's key stands for."""

from fastapi import APIRouter

from meetpass.jobs.keys import KeyHolder
from meetpass_service.routes.describing import problems
from meetpass_service.service import LetIn

router = APIRouter(tags=["Operations"], responses=problems(401, 403))


@router.get("/v1/key", summary="Whose key is this?", response_description="Its holder.")
async def get_key_holder(caller: LetIn) -> KeyHolder:
    """The team and the name of the request's key, and whether it may only read."""
    return caller.holder
