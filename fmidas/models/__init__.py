"""The models, and their names."""

from collections.abc import Iterable, Mapping

from ..errors import InputError, _require_choice
from .aged import Aged as Aged
from .anchored import Anchored
from .base import Model
from .functional import BVAR, FlatVAR, RidgeAlmon, RidgeUnrestricted, SpikeSlab
from .no_change import NoChange

MODELS: dict[str, type[Model]] = {
    model.name: model
    for model in (NoChange, FlatVAR, BVAR, RidgeUnrestricted, RidgeAlmon, SpikeSlab, Anchored)
}


def _resolve(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    _require_choice("The model", model, tuple(MODELS))
    return MODELS[model]()


def _labelled(models: str | Model | Iterable[str | Model] | Mapping) -> dict[str, Model]:
    if isinstance(models, Mapping):
        labelled = {str(label): _resolve(model) for label, model in models.items()}
    else:
        given = [_resolve(m) for m in ([models] if isinstance(models, str | Model) else models)]
        labelled = {model.name: model for model in given}
        if len(labelled) < len(given):
            raise InputError("A model is repeated. To compare its settings, pass {label: model}.")
    if not labelled:
        raise InputError(f"No model was given; choose from {', '.join(MODELS)}.")
    return labelled
