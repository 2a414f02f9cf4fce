"""An input's characteristic value, and the warning about the period to which it refers."""

from scipy.special import ndtri

from noisyrel.formats.text import listing
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.marginal import Marginal
from noisyrel.study.inputs.values import Characteristic


def characteristic_value(inputs: JointInputs, name: str, stated: Characteristic) -> float:
    column = inputs.random_names.index(name)
    marginal = inputs.marginals[column]
    if stated.periods is not None and (key := marginal.spec.extreme_key):
        spec = marginal.spec.model_copy(update={key: stated.periods})
        marginal = (
            inputs.with_specs({name: spec}).marginals[column]
            if marginal.is_conditional
            else Marginal(spec)
        )
    return float(marginal.from_normal([ndtri(stated.fractile)])[0])


def period_warning(inputs: JointInputs) -> str | None:
    """A code's fractile is mostly that of one year, while the input is the extreme of many."""
    unclear = {}
    for name, marginal in zip(inputs.random_names, inputs.marginals, strict=True):
        stated, key = marginal.spec.characteristic_fractile, marginal.spec.extreme_key
        if stated and stated.periods is None and key and getattr(marginal.spec, key) != 1:
            unclear[name] = stated
    if not unclear:
        return None
    name, stated = next(iter(unclear.items()))
    whole, single = (
        characteristic_value(inputs, name, each)
        for each in (stated, Characteristic(fractile=stated.fractile, periods=1))
    )
    return (
        f"The `characteristic` of {listing(unclear)} is a fractile of the extreme of all periods: "
        f"{name} has {whole:.4g}. A code of practice such as EN 1990 means that of one year, "
        f"which would be {single:.4g}. Write `characteristic: {{fractile: {stated.fractile:g}, "
        "periods: 1}`, or give the number of `periods` that you mean."
    )
