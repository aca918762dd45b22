"""The web page and the API's viewer. Everything they load comes from this server."""

from meetpass_service.web.routes import mount_web

__all__ = ["mount_web"]
