"""`--filename`: from a template such as '{name} - {stem}' to the names of the stems' files."""

import re
from collections.abc import Callable, Sequence

from nmfsep.errors import OptionError
from nmfsep.names import every_drive_holds, safe_names

DEFAULT_TEMPLATE = "{stem}"
_FIELD = re.compile(r"\{(name|stem)\}")
_MAX_TEMPLATE_BYTES = 80
_MAX_BYTES = 200  # of a name that every drive holds


def check_template(template: str) -> None:
    fixed = _FIELD.sub("x", template)
    if "{" in fixed or "}" in fixed:
        raise OptionError(
            f"--filename knows only {{name}} and {{stem}}, as in '{{name}} - {{stem}}', "
            f"not {template!r}."
        )
    if "{stem}" not in template:
        raise OptionError("--filename would give all stems one name. Put {stem} in it.")
    if "/" in fixed or "\\" in fixed:
        raise OptionError("--filename names files, not folders. Choose the folder with --out.")
    if not every_drive_holds([fixed]) or len(fixed.encode()) > _MAX_TEMPLATE_BYTES:
        raise OptionError(
            f"--filename {template!r} cannot name a file on every drive. Keep it short, "
            'with none of :*?"<>| and no dot at either end.'
        )
    if fixed.lower().endswith((".wav", ".flac", ".mp3")):
        raise OptionError("--filename takes no suffix. Leave it out: --format decides it.")


def file_names(
    template: str,
    name: str,
    stems: Sequence[str],
    holds: Callable[[Sequence[str]], bool] = every_drive_holds,
) -> list[str]:
    """One for each stem, less the suffix, all different. `holds` is as for `safe_names`."""

    def filled(stem: str) -> str:
        fields = {"name": name, "stem": stem}
        return _FIELD.sub(lambda field: fields[field[1]], template)

    # Only the input's name is shortened: the stem's tells the files apart.
    while name and any(len(filled(stem).encode(errors="replace")) > _MAX_BYTES for stem in stems):
        name = name[:-1]
    return safe_names([filled(stem) for stem in stems], holds=holds)
