"""`ebcm solve`: one point, printed as a table or as JSON."""

from typing import Annotated, Any

import typer

from flows.cli.material import COLUMNS_HELP, SHEET_HELP, SKIP_HELP, FileUnit

Text = str | None


def _number(help: str) -> Any:
    return typer.Option(help=help, metavar="NUMBER")


def _list(help: str) -> Any:
    return typer.Option(help=help, metavar="LIST")


def _table(help: str) -> Any:
    return typer.Option(help=f"{help} Once for each key.", metavar="KEY=VALUE")


def _per_file(help: str, metavar: str) -> Any:
    return typer.Option(help=f"{help} Once, or once for each --file.", metavar=metavar)


def solve(
    a_over_c: Annotated[Text, _number("Semi-axis a over c.")] = None,
    b_over_c: Annotated[Text, _number("Semi-axis b over c.")] = None,
    aspect_ratio: Annotated[Text, _number("c over a of a spheroid, in place of those.")] = None,
    k0c: Annotated[Text, _number("Vacuum wavenumber times c.")] = None,
    wavelength: Annotated[Text, _number("Vacuum wavelength, in place of --k0c.")] = None,
    frequency: Annotated[Text, _number("Frequency, in place of --wavelength.")] = None,
    frequency_unit: Annotated[Text, typer.Option(help="GHz, eV, cm-1, ...", metavar="UNIT")] = None,
    length_unit: Annotated[Text, typer.Option(help="nm, um, mm, ...", metavar="UNIT")] = None,
    a: Annotated[Text, _number("Semi-axis a, with --wavelength.")] = None,
    b: Annotated[Text, _number("Semi-axis b, with --wavelength. [default: a]")] = None,
    c: Annotated[Text, _number("Semi-axis c, with --wavelength.")] = None,
    radius: Annotated[Text, _number("Equal-volume radius, in place of --c.")] = None,
    core_a: Annotated[Text, _number("A core's semi-axis a; with --k0c, in units of c.")] = None,
    core_b: Annotated[Text, _number("Its semi-axis b. [default: its a]")] = None,
    core_c: Annotated[Text, _number("Its semi-axis c.")] = None,
    core_fraction: Annotated[Text, _number("A core's share of the volume.")] = None,
    shell_thickness: Annotated[Text, _number("Outer semi-axes less the core's.")] = None,
    core: Annotated[
        list[str] | None,
        _table("The core's material, such as eps_r=2+0.2i or file=gold.yml; the rest is shell."),
    ] = None,
    medium_index: Annotated[
        Text,
        typer.Option(help="Index of the medium, or its file. [default: 1]", metavar="NUMBER|PATH"),
    ] = None,
    eps_r: Annotated[Text, _number("Permittivity, such as 2+0.2i.")] = None,
    mu_r: Annotated[Text, _number("Permeability. [default: 1]")] = None,
    alpha_x: Annotated[Text, _number("Anisotropy along x. [default: 1]")] = None,
    alpha_y: Annotated[Text, _number("Anisotropy along y. [default: 1]")] = None,
    eps: Annotated[Text, _list("Permittivity tensor: 3 principal values, or 9 by rows.")] = None,
    mu: Annotated[Text, _list("Permeability tensor, as for --eps.")] = None,
    euler: Annotated[Text, _list("z-y-z Euler angles of the material's axes, in degrees.")] = None,
    n: Annotated[Text, _number("Refractive index, in place of a permittivity.")] = None,
    k: Annotated[Text, _number("Extinction coefficient, with --n.")] = None,
    file: Annotated[
        list[str] | None,
        typer.Option(help="File of optical constants; three times for x, y, z.", metavar="PATH"),
    ] = None,
    file_unit: FileUnit = None,
    file_columns: Annotated[list[str] | None, _per_file(COLUMNS_HELP, "NAMES")] = None,
    file_skip: Annotated[list[str] | None, _per_file(SKIP_HELP, "LINES")] = None,
    file_sheet: Annotated[list[str] | None, _per_file(SHEET_HELP, "NAME")] = None,
    gain: Annotated[bool, typer.Option("--gain", help="Allow negative imaginary parts.")] = False,
    incidence: Annotated[
        list[str] | None,
        typer.Option(
            help="A label such as kz_ex, THETA,PHI,POLARIZATION, or KX,KY,KZ:EX,EY,EZ; the last "
            "two may start with NAME=. Repeatable. [default: the six canonical waves]",
            metavar="WAVE",
        ),
    ] = None,
    tol: Annotated[Text, _number("Relative tolerance. [default: 0.001]")] = None,
    method: Annotated[str, typer.Option(help="One of {methods}.", metavar="NAME")] = "auto",
    approximate: Annotated[
        bool, typer.Option("--approximate", help="Use rays if it is too large to solve exactly.")
    ] = False,
    approximate_above: Annotated[Text, _number("With that, use rays above this size.")] = None,
    output: Annotated[
        list[str] | None,
        typer.Option(
            help="orientation_average, expansion_coefficients and surface_average are printed. "
            "They, mueller and t_matrix are held to the tolerance, as in a sweep that stores "
            "them. Repeatable.",
            metavar="NAME",
        ),
    ] = None,
    aligned: Annotated[
        list[str] | None, _table("Average over aligned particles: tilt_std=10, zenith=0,90, ...")
    ] = None,
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Also solve by another method, and compare.")
    ] = False,
    memory_limit_gb: Annotated[Text, _number("Refuse a problem that needs more memory.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")] = False,
) -> None:
    """Solve one point and print its efficiencies.

    Options mean what the spec keys of the same names mean. A LIST is numbers with commas between.

    \b
    Example:
      ebcm solve --a-over-c 1/2 --b-over-c 2/3 --eps-r 2+0.2i --k0c 3
      ebcm solve --a-over-c 0.2 --b-over-c 0.4 --eps 2,3,4 --euler 0,30,0 --k0c 2 \\
          --incidence 40,25,lcp --output orientation_average --json
      ebcm solve --core-a 10 --core-c 40 --shell-thickness 5 --core eps_r=-25+1.6i --n 1.45 \\
          --wavelength 800 --length-unit nm --medium-index 1.33 --output surface_average
    """
    given = dict(locals())  # most options go to the spec as they are, under their own names
    from ebcm_core import ConvergenceError
    from flows.cli import point_report, single_point
    from sweeps.execution.compiling import compiling_announced
    from sweeps.grid import resolve
    from sweeps.spec.model import GeometryEntry, MaterialEntry, Spec

    given |= {key: single_point.tensor(key, given[key]) for key in ("eps", "mu")}
    given |= {key: single_point.table(key, given[key]) for key in ("core", "aligned")}
    given["euler"] = None if euler is None else euler.split(",")
    given["incidence"] = [single_point.wave(text) for text in incidence or ["canonical"]]
    for key in "file", "file_columns", "file_skip", "file_sheet":
        if (values := given.pop(key)) and len(values) == 1:
            given[key] = values[0]
        elif values:
            given["files" if key == "file" else key] = values
    for key, table in ("geometry", GeometryEntry), ("material", MaterialEntry), ("spec", Spec):
        given[key] = {name: given[name] for name in table.model_fields if name in given}
    keys, held = point_report.output_keys(output or [])
    with single_point.keys_as_flags():
        sweep = resolve(given["spec"] | keys)
    for line in sweep.files:
        typer.echo(line, err=True)
    try:
        with compiling_announced():
            result = point_report.solved(sweep, held)
    except ConvergenceError as error:
        typer.echo(f"Not converged: {error}", err=True)
        if as_json:
            typer.echo(point_report.as_json({"status": "not_converged", "reason": str(error)}))
        raise typer.Exit(3) from None
    typer.echo(point_report.as_json(result) if as_json else point_report.as_table(result))
