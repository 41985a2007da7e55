"""MBI and MBI-2."""

from epimesa.studies.alvarenga import eradication, networks, residuals, runs, surrogate
from epimesa.studies.findings import Study

STUDY = Study(
    "Alvarenga (2008), Modelagem de epidemias através de modelos baseados em indivíduos. UFMG.",
    {
        "The equations": runs.the_equations,
        "Runs beside the equations": runs.beside_the_equations,
        "Residuals": residuals.at_the_defaults,
        "Residuals as N, β and μ vary": residuals.varied,
        "The neural surrogate": surrogate.surrogate,
        "Time to eradication": eradication.eradication,
        "Grids and networks": networks.networks,
    },
)
