"""MLflow's server with a start page, as the app `equiroute` of the entry point group `mlflow.app`."""

from typing import Any

START = "/start"
# MLflow opens its assistant for language models on a browser's first visit, unless this key says that it has.
PAGE = b"""<!DOCTYPE html><script>
localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true");
location.replace("/" + location.hash);
</script>"""


def create_app() -> Any:
    from mlflow.server.fastapi_app import app as mlflow_app

    async def app(scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] != "http" or scope["path"] != START:
            await mlflow_app(scope, receive, send)
            return
        await send({"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"text/html")]})
        await send({"type": "http.response.body", "body": PAGE})

    return app
