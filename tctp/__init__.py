from tctp.errors import *
from tctp.generator import generate
from tctp.instance import Instance
from tctp.schedule import expected_cost
from tctp.solving import solve, lp_bound

__version__ = "1.0.0"
