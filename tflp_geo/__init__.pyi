from . import charges as charges
from .errors import InfeasibleError as InfeasibleError
from .errors import TflpError as TflpError
from .errors import TflpWarning as TflpWarning
from .layout import Layout as Layout
from .network import RoadNet as RoadNet
from .problem import Problem as Problem
from .settings import Settings as Settings
from .settings import configure as configure
from .sites import Site as Site
from .solve import solve as solve

__version__: str
