prediction(Key, Prediction, Probability) :-
    example(Key),
    foild_holding(Key, Holding),
    findall(Leaf, (foild_tree(Tree), foild_leaf(Tree, Holding, Leaf)), Leaves),
    foild_base(Base),
    foild_total(Leaves, Base, Sums),
    foild_link(Link, Most),
    foild_linked(Link, Most, Sums, Outputs),
    foild_label(Label),
    foild_decision(Label, Outputs, Decided, Chance),
    Prediction-Probability = Decided-Chance.

foild_leaf(Node, Holding, Leaf) :-
    (   Node = if(Question, Yes, No)
    ->  (foild_answer(Question, Holding) -> foild_leaf(Yes, Holding, Leaf) ; foild_leaf(No, Holding, Leaf))
    ;   Leaf = Node
    ).

foild_answer(Question, Holding) :-
    (   Question = at_least(Least, Numbers)
    ->  findall(N, (member(N, Numbers), memberchk(N, Holding)), Met), length(Met, Count), Count >= Least
    ;   memberchk(Question, Holding)
    ).

foild_total([], Sums, Sums).
foild_total([Leaf|Leaves], Before, Sums) :- foild_add(Before, Leaf, After), foild_total(Leaves, After, Sums).

foild_add([], [], []).
foild_add([X|Xs], [Y|Ys], [Z|Zs]) :- Z is float(X) + Y, foild_add(Xs, Ys, Zs).

% One logistic sum is the log-odds, and several go through a softmax.
foild_linked(identity, _, Sums, Sums).
foild_linked(log, Most, [Sum], [Amount]) :- Amount is exp(max(-Most, min(Most, Sum))).
foild_linked(logistic, Most, Sums, Outputs) :-
    findall(Odds, (member(Sum, Sums), Odds is exp(max(-Most, min(Most, Sum)))), All),
    (All = [Only] -> Whole is 1 + Only ; sum_list(All, Whole)),
    findall(Output, (member(Odds, All), Output is Odds / Whole), Outputs).

% Of equally likely classes, the first is predicted.
foild_decision(number, [Estimate], Estimate, @(null)).
foild_decision(either(No, Yes, Threshold), [Chance], Class, Chance) :-
    (Chance > Threshold -> Class = Yes ; Class = No).
foild_decision(classes([First|Classes]), [Chance|Chances], Class, Greatest) :-
    foild_likeliest(Classes, Chances, First-Chance, Class-Greatest).

foild_likeliest([], [], Best, Best).
foild_likeliest([Class|Classes], [Chance|Chances], Leader-Lead, Best) :-
    (Chance > Lead -> Next = Class-Chance ; Next = Leader-Lead),
    foild_likeliest(Classes, Chances, Next, Best).
