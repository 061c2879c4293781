"""The compiled loops over terms. `_native.pyi` describes them."""

try:
    from poisson._kernel import _native as native
except ImportError as error:
    raise ImportError(
        "poisson's compiled kernel is missing. Inside a checkout the source folder hides the "
        "installed package: run `pip install -e .` there, or work in another folder."
    ) from error

__all__ = ["native"]
