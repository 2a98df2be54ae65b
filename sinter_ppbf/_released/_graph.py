from sinter_ppbf._core.model.graph import Certain, Graph
