import inspect

import pytest

import hivabm
import meanfield


@pytest.mark.parametrize("package", [meanfield, hivabm])
def test_a_models_name_in_place_of_the_model_is_refused_with_the_mend(package):
    for name in set(package.__all__) - {"load", "Person", "InputError"}:
        first, *rest = [*inspect.signature(getattr(package, name)).parameters.values(), None]
        if first and first.name == "model":
            needed = [p for p in rest if p and p.default is p.empty and p.kind != p.VAR_KEYWORD]
            with pytest.raises(meanfield.InputError, match=r"meanfield\.load"):
                getattr(package, name)("staged", **{each.name: {} for each in needed})
