from chorebench.bench.campaign.verify import verify as verify
from chorebench.bench.claims.validate import validate as validate
from chorebench.bench.files.export import export as export
from chorebench.bench.files.read import read_instance as read_instance
from chorebench.bench.files.read import read_instances as read_instances
from chorebench.bench.files.write import write_instance as write_instance
from chorebench.bench.instances.families import generate as generate
from chorebench.bench.report.build import figures as figures
from chorebench.bench.report.build import report as report
from chorebench.bench.worst_case.find import worst_case as worst_case
from chorebench.campaign import dry_run as dry_run
from chorebench.campaign import run as run
from chorebench.models.allocation import social_cost as social_cost
from chorebench.models.allocation import unconstrained_cost as unconstrained_cost
from chorebench.models.criteria import Violation as Violation
from chorebench.models.criteria import is_fair as is_fair
from chorebench.models.criteria import violations as violations
from chorebench.models.errors import InputError as InputError
from chorebench.models.errors import InputWarning as InputWarning
from chorebench.models.instance import Instance as Instance
from chorebench.solvers.plugins.user_solver import algorithm as algorithm
from chorebench.solvers.solve import Result as Result
from chorebench.solvers.solve import solve as solve
from chorebench.solvers.task import Status as Status

__version__: str
