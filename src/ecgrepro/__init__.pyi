from ecgrepro.api import Result, predict
from ecgrepro.errors import UserError

__all__ = ["Result", "UserError", "predict"]
