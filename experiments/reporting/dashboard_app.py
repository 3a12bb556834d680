"""MLflow's server with a start page, as the app `equiroute` of the entry point group `mlflow.app`."""

from pathlib import Path
from typing import Any

START = "/start"
SCRIPT = Path(__file__).parent / "pages" / "start.js"


def create_app() -> Any:
    from mlflow.server.fastapi_app import app as mlflow_app

    async def app(scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] != "http" or scope["path"] != START:
            await mlflow_app(scope, receive, send)
            return
        await send({"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"text/html")]})
        await send({"type": "http.response.body", "body": b"<!DOCTYPE html><script>%s</script>" % SCRIPT.read_bytes()})

    return app
