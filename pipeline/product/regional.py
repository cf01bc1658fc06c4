"""Regional means beside a map. Each variable of the map has a twin named `region_NAME`."""

import xarray as xr

from pipeline.messages import InputError

PREFIX = "region_"


def regional_means(product: xr.Dataset) -> xr.Dataset:
    """Return the regions of a product made with `keep_map`, as a product of their own.

    Args:
        product: A product that holds a map and its regional means.
    """
    if f"{PREFIX}status" not in product:
        raise InputError("the product has no regions beside its map; set `aggregate: {keep_map}`")
    own_dims = product[f"{PREFIX}status"].dims
    map_dims = [dim for dim in product.status.dims if dim not in own_dims]
    twins = {
        name: str(name).removeprefix(PREFIX)
        for name, variable in product.variables.items()
        if "region" in variable.dims and name != "region_name"
    }
    regions = product.drop_dims(map_dims).drop_vars(twins.values(), errors="ignore").rename(twins)
    for variable in regions.variables.values():
        variable.encoding.pop("coordinates", None)
        if linked := variable.attrs.get("ancillary_variables"):
            names = [name.removeprefix(PREFIX) for name in linked.split()]
            variable.attrs["ancillary_variables"] = " ".join(names)
    return regions
