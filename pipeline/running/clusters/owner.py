"""The name that a run gives to its jobs or pods."""

import hashlib
import os
import re
import secrets

from pipeline.storage.places import Place

NAME_CHARACTERS = 20  # Kubernetes leaves a cluster's whole name only 53.


def owner_name(dataset: str, work: Place) -> str:
    """Return a name such as `trendmap-ozone-1f2e3d4c`, the same in every run of one product.

    `work` is the product's folder of checkpoints, whose lock the caller holds. So whatever bears
    the name already was left by a killed run, and may be removed.
    """
    # Containers give many products the same path, and a copied folder has the same token.
    token = work / "cluster-token"
    if not token.exists():
        token.write_bytes(secrets.token_hex(8).encode())
    digest = hashlib.sha256(token.read_bytes() + os.fsencode(str(work.resolve()))).hexdigest()
    words = re.findall(r"[a-z0-9]+", dataset.lower()[:NAME_CHARACTERS])
    return "-".join(["trendmap", *words, digest[:8]])
