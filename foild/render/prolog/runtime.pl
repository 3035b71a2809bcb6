% Tests, with the meaning that they have in SQL: all but null/1 fail on NULL.

null(X) :- X == @(null).
known(X) :- X \== @(null).

eq(X, Y) :- foild_compare(X, Y, Order), Order == (=).
ne(X, Y) :- foild_compare(X, Y, Order), Order \== (=).
lt(X, Y) :- foild_compare(X, Y, Order), Order == (<).
ge(X, Y) :- foild_compare(X, Y, Order), Order \== (<).
gt(X, Y) :- lt(Y, X).
le(X, Y) :- ge(Y, X).

one_of(X, Values) :- once((member(Value, Values), eq(X, Value))).
none_of(X, Values) :- known(X), \+ one_of(X, Values).

has(Array, Element) :- known(Array), memberchk(Element, Array).
lacks(Array, Element) :- known(Array), \+ memberchk(Element, Array).

% The days from a date to the cut-off. A date that is not before the cut-off has no age.
age(Date, Cutoff, Days) :-
    (   lt(Date, Cutoff)
    ->  foild_amount(Date, From),
        foild_amount(Cutoff, To),
        (   rational(From), rational(To)
        ->  Days is float((To - From) rdiv 86400)
        ;   Days = 1.0Inf
        )
    ;   Days = @(null)
    ).

% measure(+Function, +Rows, -Amount): an aggregate over the solutions of the goal Rows.

measure(count, Rows, Count) :- findall(1, Rows, Found), length(Found, Count).
measure(distinct(X), Rows, Count) :- foild_values(X, Rows, All), sort(All, Set), length(Set, Count).
measure(sum(X), Rows, Sum) :- foild_values(X, Rows, Values), foild_sum(Values, Sum).
measure(mean(X), Rows, Mean) :- foild_summary(mean, X, Rows, Mean).
measure(min(X), Rows, Least) :- foild_summary(min, X, Rows, Least).
measure(max(X), Rows, Greatest) :- foild_summary(max, X, Rows, Greatest).
measure(share(Test), Rows, Share) :- measure(mean(X), (Rows, (Test -> X = 1 ; X = 0)), Share).
measure(latest(Date, X), Rows, Value) :-
    measure(max(Date), Rows, Last),
    measure(max(X), (Rows, eq(Date, Last)), Value).
measure(latest_is(Date, Test), Rows, Flag) :- measure(latest(Date, X), (Rows, (Test -> X = 1 ; X = 0)), Flag).
measure(since(Date, Cutoff), Rows, Days) :- measure(max(Date), Rows, Last), age(Last, Cutoff, Days).

% The solutions of Rows whose Date is one of the last so many.
among_last(Count, Date, Rows) :-
    foild_values(Date, Rows, All),
    sort(0, @>, All, Dates),
    (length([_|Later], Count), append(Later, [Oldest|_], Dates) -> true ; last(Dates, Oldest)),
    call(Rows),
    ge(Date, Oldest).

% Any amount is more than any multiple of none.
ratio(Part, Whole, Ratio) :-
    (   known(Part), gt(Whole, 0)
    ->  catch(Ratio is float(Part) / float(Whole), _, Ratio = 1.0Inf)
    ;   eq(Whole, 0), gt(Part, 0)
    ->  Ratio = 1.0Inf
    ;   Ratio = @(null)
    ).

% The days since the last of some dates, as a multiple of the mean gap between them.
usual_gaps(Since, First, Last, Dates, Gaps) :-
    (lt(First, Last), rational(First), rational(Last) -> Gaps is Since * 86400 * (Dates - 1) / (Last - First) ; Gaps = @(null)).

foild_values(X, Rows, Values) :- findall(Value, (Rows, known(X), foild_amount(X, Value)), Values).

foild_summary(Function, X, Rows, Amount) :-
    foild_values(X, Rows, Values),
    (   Values == []
    ->  Amount = @(null)
    ;   Function == mean
    ->  foild_sum(Values, Sum),
        length(Values, Count),
        (rational(Sum) -> Amount is float(Sum) / Count ; Amount = Sum)
    ;   maplist(foild_rank, Values, Ranked),
        msort(Ranked, Sorted),
        (Function == min -> Sorted = [_-Amount|_] ; last(Sorted, _-Amount))
    ).

foild_sum(Values, Sum) :-
    findall(Value, (member(Value, Values), float(Value)), Unbounded),
    sort(Unbounded, Different),
    (Different == [] -> sum_list(Values, Sum) ; Different = [Only] -> Sum = Only ; Sum = 1.5NaN).

foild_compare(X, Y, Order) :-
    known(X),
    known(Y),
    (   (atom(X) ; atom(Y))
    ->  foild_as(text, X, A), foild_as(text, Y, B)
    ;   foild_amount(X, AmountX), foild_rank(AmountX, A),
        foild_amount(Y, AmountY), foild_rank(AmountY, B)
    ),
    compare(Order, A, B).

% NaN is above every other number.
foild_rank(Amount, Rank-Amount) :-
    (rational(Amount) -> Rank = 1 ; Amount == -1.0Inf -> Rank = 0 ; Amount == 1.0Inf -> Rank = 2 ; Rank = 3).

% A value as an exact number, so that only the infinities and NaN stay floats. Times become seconds.
foild_amount(X, Amount) :-
    (   float(X), float_class(X, Class), Class \== nan, Class \== infinite
    ->  (abs(X) < 2 ^ 63, X =:= round(X) -> Amount is round(X) ; foild_decimal(X, Amount))
    ;   X = date(Year, Month, Day)
    ->  date_time_stamp(date(Year, Month, Day, 0, 0, 0, 0, -, -), Stamp), Amount is round(Stamp)
    ;   X = date(Year, Month, Day, Hour, Minute, Second)
    ->  foild_amount(date(Year, Month, Day), Midnight),
        foild_amount(time(Hour, Minute, Second), Elapsed),
        Amount is Midnight + Elapsed
    ;   X = time(Hour, Minute, Second)
    ->  foild_amount(Second, Seconds), Amount is 3600 * Hour + 60 * Minute + Seconds
    ;   Amount = X
    ).

% A float stands for the decimal that it is written as, so 0.1 + 0.2 is 0.3.
foild_decimal(Float, Exact) :-
    term_to_atom(Float, Text),
    atomic_list_concat([Mantissa|Exponent], e, Text),
    atomic_list_concat([Whole, Fraction], '.', Mantissa),
    atom_concat(Whole, Fraction, Digits),
    maplist(atom_number, [Digits|Exponent], [Scaled|Powers]),
    atom_length(Fraction, Places),
    sum_list(Powers, Power),
    Exact is Scaled * 10 ^ max(Power, 0) rdiv 10 ^ (Places + max(-Power, 0)).

% foild_as(+Type, +X, ?Y): Y is the value of that type that equals X, if there is one.
foild_as(text, X, Text) :- known(X), (integer(X) -> term_to_atom(X, Atom) ; Atom = X), Text = Atom.
foild_as(integer, X, Integer) :-
    (atom(X) -> atom_number(X, Number), term_to_atom(Number, Digits), Digits == X ; foild_amount(X, Number)),
    integer(Number),
    Number >= -(2 ^ 63), Number < 2 ^ 63,
    Integer = Number.
foild_as(uuid, X, X) :-
    atom(X),
    atomic_list_concat(Groups, -, X),
    maplist(atom_length, Groups, [8, 4, 4, 4, 12]),
    \+ (sub_atom(X, _, 1, _, Digit), \+ sub_atom('0123456789abcdef-', _, 1, _, Digit)).
foild_as(date, X, Date) :-
    (X = date(Year, Month, Day, _, _, _) -> Date = date(Year, Month, Day) ; Date = X),
    eq(X, Date).
