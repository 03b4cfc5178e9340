"""The factorisation engines: arrays in, arrays out."""

from nmfsep.core.nmf import fit_nmf, fit_nmfd
from nmfsep.core.nmpcf import fit_nmpcf
from nmfsep.core.ntf import fit_ntf

__all__ = ["fit_nmf", "fit_nmfd", "fit_nmpcf", "fit_ntf"]
