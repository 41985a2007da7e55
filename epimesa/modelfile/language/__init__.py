"""Reading a model file: from its text to a checked `Spec`. Start at `passes.read_spec`.

What is read:
    keys               every key of a model file, with the help that the editor shows
    spec               the model once it is read

The passes, each of which fills in a part of the `Spec`:
    passes             their order, and the top of the file
    settings           [parameters]
    transitions        the states, [marks] and [[transitions]]
    groups_and_layers  [groups] and [layers]
    places             [places], [[births]] and the groups' ages
    actions            [[start]] and [[actions]]
    errors             checks of the whole model, such as for a state that nobody can reach

What the passes use:
    section            reads the values of one table, and records each error with its line
    lines              finds the line of each key
    expressions        reads expressions and conditions
    names              decides what a state, a mark or a parameter may be called

Once the parameters have values:
    numbers            works out the expressions, and checks the results
    warnings           finds what will run, but probably not as the author meant
    parameter_lines    adds the file's line to an error about a parameter's value
"""
