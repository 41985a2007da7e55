"""Reading a model file: from its text to a checked `Spec`. Start at `passes.read_spec`.

What is read:
    keys               every key of a model file, with the help that the editor shows
    spec               the model once it is read
    expressions        an expression, as a tree of `operations` that knows what it depends on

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
    parsing            reads expressions and conditions
    names              decides what a state, a mark or a parameter may be called

Once the parameters have values:
    program            lowers expressions to instructions, which Python or a kernel runs
    formulas           all the rates, chances and waits as one program, with their checks
    evaluation         runs that program, and lists what is wrong
    numbers            works out single expressions, such as an action's count and timing
    warnings           finds what will run, but probably not as the author meant
    parameter_lines    adds the file's line to an error about a parameter's value
"""
