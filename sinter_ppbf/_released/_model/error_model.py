from sinter_ppbf._core.model.error_model import ErrorModel
