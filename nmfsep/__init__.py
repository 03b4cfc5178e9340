"""Take recordings apart with non-negative factorisation.

The functions are loaded on first use, so that the command can start without NumPy.
"""

from typing import TYPE_CHECKING

from nmfsep.commands.registry import list_public as __dir__  # noqa: F401
from nmfsep.commands.registry import load_public as __getattr__  # noqa: F401
from nmfsep.errors import InputError as InputError
from nmfsep.errors import NmfsepError as NmfsepError
from nmfsep.errors import OptionError as OptionError
from nmfsep.version import __version__ as __version__

if TYPE_CHECKING:
    from nmfsep.commands.array.api import doa as doa
    from nmfsep.commands.array.api import separate_array as separate_array
    from nmfsep.commands.drums.api import drums as drums
    from nmfsep.commands.nmfd.api import nmfd as nmfd
    from nmfsep.commands.transcribe.api import transcribe as transcribe
