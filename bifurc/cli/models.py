"""`bifurc models`."""

import argparse
import json

from ..errors import BifurcError, suggestion
from ..formats.bundled import bundled_models
from ..prose.tables import text_table
from . import output


def run(args: argparse.Namespace) -> None:
    models = {model.name: model for model in bundled_models()}
    if args.name is not None and args.name not in models:
        raise BifurcError(f"no bundled model is called '{args.name}'{suggestion(args.name, models)}")
    if args.json:
        chosen = [model for model in models.values() if args.name in (None, model.name)]
        keys = ("name", "title", "states", "vary")
        output.say(json.dumps({"models": [{key: getattr(model, key) for key in keys} for model in chosen]}))
    elif args.name is not None:
        output.say(models[args.name].path.read_text(encoding="utf-8"), end="")
    else:
        rows = [[m.name, len(m.states), ", ".join(m.vary), m.title] for m in models.values()]
        output.say(text_table(["name", "states", "varies", "title"], rows))
