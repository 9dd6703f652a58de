"""Every failure is answered alike: a status, and JSON whose `error` tells a person what is wrong."""

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from broker.errors import TooLarge, Unavailable
from xfilter.errors import DocumentError, XFilterError


class Problem(BaseModel):
    error: str


def answer_problems(app: FastAPI) -> None:
    for kind in (XFilterError, HTTPException, RequestValidationError, ValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> JSONResponse:
    match error:
        case HTTPException():
            return JSONResponse({"error": error.detail}, error.status_code, error.headers)
        case RequestValidationError() | ValidationError():
            faults = [f"{'.'.join(map(str, fault['loc'])) or 'body'}: {fault['msg']}" for fault in error.errors()]
            return JSONResponse({"error": "; ".join(faults)}, 400)
        case Unavailable():
            return JSONResponse({"error": str(error)}, 503, {"Retry-After": "1"})
        case TooLarge():
            return JSONResponse({"error": str(error)}, 413)
        case DocumentError():
            return JSONResponse({"error": str(error), "line": error.line, "column": error.column}, 400)
    return JSONResponse({"error": str(error)}, 400)
