"""H1N1 in Mesa's stock SolaraViz, at its fastest setting."""

from mesa.visualization import SolaraViz, make_plot_component, make_space_component
from mesa.visualization.components import AgentPortrayalStyle

from epimesa import H1N1Model, Person


def portray(person: Person) -> AgentPortrayalStyle:
    return AgentPortrayalStyle(color=H1N1Model.report.states[person.state].colour, size=8)


components = [make_space_component(portray), make_plot_component(["susceptible", "infected", "recovered"])]
page = SolaraViz(H1N1Model(rng=1), components=components, play_interval=1)
