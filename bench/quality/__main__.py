"""Score nmfsep against known truth, case by case and as means."""

import importlib
from pathlib import Path

import click

from bench.quality.table import tables

SETS = ("piano", "solo", "quartets", "parts", "beats", "drums", "songs", "kit", "array", "field")
FOLDERS = {name: name for name in SETS} | {"quartets": "parts", "beats": "."}
FIXTURES = Path(__file__).parents[2] / "fixtures"


@click.command()
@click.argument(
    "corpus", type=click.Path(exists=True, file_okay=False, path_type=Path), default=FIXTURES
)
@click.option("--only", type=click.Choice(SETS), multiple=True, help="Score just this set.")
@click.option("--defaults", is_flag=True, help="Leave out the papers' methods and comparators.")
@click.option("--words", is_flag=True, help="Add word error on array/; needs the words extra.")
def main(corpus: Path, only: tuple[str, ...], defaults: bool, words: bool) -> None:
    """CORPUS holds a folder for each set, or for some; the default is fixtures."""
    present = [name for name in only or SETS if (corpus / FOLDERS[name]).is_dir()]
    if "beats" in present and not any(corpus.glob("*/*/beats.csv")):
        present.remove("beats")  # its cases are among those of drums and parts
    if not present:
        raise click.UsageError(
            f"{corpus} has none of the folders {', '.join(FOLDERS[name] for name in only or SETS)}."
        )
    for name in present:
        scorer = importlib.import_module(f"bench.quality.{name}")
        click.echo(f"== {name} ==\n")
        click.echo(tables(scorer.scores(corpus / FOLDERS[name], everything=not defaults)) + "\n")
    if words:
        from bench.quality.words import word_scores

        click.echo(tables(word_scores(corpus / "array")))


if __name__ == "__main__":
    main()
