"""tretf models"""

import json
from typing import Any

import click

from tretf.inference.storage.manifest import (
    MANIFEST,
    UNEVEN,
    calibrated_lengths,
    model_folder,
    read_manifest,
    shipped_names,
)

from .options import json_option


@click.command()
@click.argument("names", metavar="[MODEL]...", nargs=-1)
@json_option
def models(names: tuple[str, ...], as_json: bool) -> None:
    """List the shipped models, or describe the given ones.

    Each is shown with the ranges of its parameters, and with how often its intervals held the truth.
    """
    manifests = [read_manifest(model_folder(name) / MANIFEST) for name in names or shipped_names()]
    click.echo(json.dumps(manifests, indent=1) if as_json else "\n\n".join(map(_described, manifests)))


def _described(manifest: dict[str, Any]) -> str:
    lines = [
        f"{manifest['model']}: {manifest['task'].get('summary', 'a simulator of your own')}",
        f"  parameters  {', '.join(axis['name'] for axis in manifest['axes'])}",
        f"  range       {'; '.join(axis['range'] for axis in manifest['axes'])}",
    ]
    if lengths := calibrated_lengths(manifest):
        missing = manifest["observation"]["missing"]
        gaps = (
            "at any times; ranges are in median gaps" if manifest["model"] == UNEVEN else f"up to {missing:.0%} missing"
        )
        gaps += (
            f", at {stations[0]} to {stations[1]} stations" if (stations := manifest["task"].get("stations")) else ""
        )
        lines.append(f"  series      {lengths[0]:,} to {lengths[1]:,} long, {gaps}")
    for check in manifest["coverage"]:
        covered = [parameter["90%"] for parameter in check["parameters"].values()]
        lines.append(
            f"  coverage    90% intervals hold {min(covered):.1%} to {max(covered):.1%}, "
            f"W = {check['classifiers']['joint']['W']:.3f} ({check['simulations']:,} simulations"
            + (f" of length {check['length']:,})" if check["length"] else ")")
        )
    return "\n".join(lines)
