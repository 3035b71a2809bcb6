% foild_mean(+Key, +Cells, +Amounts, +Ranges, -State): State is the range that the mean of the random
% variables Cells falls in, where a variable in its i-th state counts as the i-th of Amounts. The cells
% are added one at a time, so that no table has them all as its parents.
foild_mean(Key, Cells, Amounts, Ranges, State) :-
    { Nothing = foild_sum(Key, 0) with p([0.0], [1.0], []) },
    foild_sums(Cells, Key, Amounts, sum(0, [0.0], Nothing), sum(Count, Sums, Sum)),
    findall(Name, member(Name-_, Ranges), Names),
    findall(P, (member(Name, Names), member(S, Sums), foild_in_range(S / Count, Ranges, Name, P)), Table),
    { State = Key with p(Names, Table, [Sum]) }.

foild_sums([], _, _, Whole, Whole).
foild_sums([Cell|Cells], Key, Amounts, sum(Count, Sums, Sum), Whole) :-
    More is Count + 1,
    findall(N, (member(S, Sums), member(A, Amounts), N is S + A), All),
    sort(All, Longer),
    findall(P, (member(N, Longer), member(S, Sums), member(A, Amounts), foild_certain(N =:= S + A, P)), Table),
    { Next = foild_sum(Key, More) with p(Longer, Table, [Sum, Cell]) },
    foild_sums(Cells, Key, Amounts, sum(More, Longer, Next), Whole).

foild_in_range(Mean, Ranges, Name, P) :-
    once((member(First-Test, Ranges), Test =.. [Order, Bound], call(Order, Mean, Bound))),
    foild_certain(First == Name, P).

foild_certain(Goal, P) :- (call(Goal) -> P = 1.0 ; P = 0.0).

foild_cells([], _, []).
foild_cells([Key|Keys], Name, [Cell|Cells]) :-
    append(Key, [Cell], Arguments),
    Goal =.. [Name|Arguments],
    call(Goal),
    foild_cells(Keys, Name, Cells).
