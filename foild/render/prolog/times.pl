:- use_module(library(date), [parse_time/3]).

% foild_time(+Form, +Period, +Stored, -Time): a stored time in seconds since 1970, or NULL if it does not fit
% its form. A day, month or year is read as its last microsecond.
foild_time(Form, Period, Stored, Time) :-
    (known(Stored), foild_start(Form, Stored, Start) -> foild_end(Period, Start, Time) ; Time = @(null)).

foild_start(native, Stored, Start) :- foild_amount(Stored, Start).
foild_start(iso, Stored, Start) :-
    atomic_list_concat([Day|Clock], ' ', Stored),
    atom_length(Day, Length), Length >= 10, sub_atom(Day, 4, 1, _, -), \+ sub_atom(Day, 0, 1, _, '0'),
    (Clock = [Hours|Zone] -> memberchk(Zone, [[], ['UTC']]), atomic_list_concat([Day, Hours], 'T', Text) ; Text = Day),
    foild_in_utc(Text, Zoned),
    parse_time(Zoned, iso_8601, Stamp),
    Start is round(Stamp * 1000000) rdiv 1000000.
foild_start(count(Unit, At1970, Low, High, Blanks), Stored, Start) :-
    foild_between(Stored, Low, High, Count),
    \+ memberchk(Count, Blanks),
    foild_amount(Unit, Seconds), foild_amount(At1970, Zero),
    Start is round((Count - Zero) * Seconds * 1000000) rdiv 1000000.
foild_start(digits(Places, Low, High), Stored, Start) :-
    (atom(Stored), Places =:= 2 -> atomic_list_concat(Parts, -, Stored), atomic_list_concat(Parts, Plain) ; Plain = Stored),
    foild_between(Plain, Low, High, Number),
    All is floor(Number) * 10 ^ (10 - Places) + (101000000 mod 10 ^ (10 - Places)),
    Months is 12 * (All // 10 ^ 10) + All // 10 ^ 8 mod 100 - 1,
    foild_month(Months, First),
    Start is First + 86400 * (All // 10 ^ 6 mod 100 - 1)
        + 3600 * (All // 10 ^ 4 mod 100) + 60 * (All // 100 mod 100) + All mod 100.

foild_in_utc(Text, Zoned) :-
    (   atom_length(Text, 10)
    ->  atom_concat(Text, 'T00:00Z', Zoned)
    ;   sub_atom(Text, Before, 1, _, Mark), Before > 10, memberchk(Mark, [+, -, 'Z'])
    ->  Zoned = Text
    ;   atom_concat(Text, 'Z', Zoned)
    ).

foild_between(Stored, Low, High, Amount) :-
    (atom(Stored) -> atom_number(Stored, Number) ; Number = Stored),
    foild_amount(Number, Amount),
    rational(Amount), Amount >= Low, Amount =< High.

% The first moment of a month, counted from January of the year 0.
foild_month(Months, First) :-
    Year is Months div 12, Month is Months mod 12 + 1,
    foild_amount(date(Year, Month, 1), First).

foild_end(Period, Start, End) :-
    (   Period = after(Delay), rational(Start)
    ->  End is Start + rationalize(Delay) - 1 rdiv 1000000
    ;   Period == start_of_day, rational(Start)
    ->  End is 86400 * floor(Start rdiv 86400)
    ;   (Period == moment ; \+ integer(Start) ; Start mod 86400 =\= 0)
    ->  End = Start
    ;   Period == day
    ->  End is Start + 86400 - 1 rdiv 1000000
    ;   stamp_date_time(Start, date(Year, Month, Day, _, _, _, _, _, _), 'UTC'),
        (Period == month -> Months is 12 * Year + Month ; Months is 12 * Year + Month + 11),
        foild_month(Months, First),
        End is First + 86400 * (Day - 1) - 1 rdiv 1000000
    ).
