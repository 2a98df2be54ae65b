"""The decoders, each in a folder or a file of its own. `_core.table` lists them."""

import pkgutil
from typing import TYPE_CHECKING

from sinter_ppbf._core.options import Options
from sinter_ppbf._core.table import DECODERS

if TYPE_CHECKING:
    from sinter_ppbf._core.model.error_model import ErrorModel
    from sinter_ppbf._core.runtime.protocol import Decoder


def decoder_for(model: "ErrorModel", options: Options) -> "Decoder":
    return pkgutil.resolve_name(f"{__name__}.{DECODERS[options.variant].maker}")(model, options)
