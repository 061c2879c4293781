"""From tokens to a tree, by recursive descent."""

import re

from gmpy2 import mpq

from poisson._base.numbers import Rational
from poisson._errors import PoissonError
from poisson.io.building import MOST_DIGITS, exact_number
from poisson.io.parsing import tree
from poisson.io.parsing.names import FUNCTIONS, FURTHER_FUNCTIONS, Names, is_letter
from poisson.io.parsing.tokens import Scanner, Token
from poisson.io.parsing.tree import Call, Name, Node, Number, Order, Power, Product, Sum, walk

MOST_NESTING = 100

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# A term as programs print it. Its factors recur, so each is read once and then looked up.
_FACTOR = r"(?:(?:cos|sin)\([\w'*+\- ]+\)|[A-Za-z_]\w*'*(?:\^[0-9]+)?)"
_PRINTED_TERM = re.compile(
    rf"\s*([+-]) (?:([0-9]+(\.[0-9]+(?:e[+-][0-9]+)?)?)\*)?({_FACTOR}"
    rf"(?:\*{_FACTOR})*+)(?:/([1-9][0-9]*))?(?=\s+[+-] )",
    re.ASCII,
)
_FACTORS = re.compile(_FACTOR, re.ASCII)
_A_TIMES_WAVE = re.compile(r"[aA](?:sin|cos)h?")  # acos M may be a cos M
_MARK = re.compile(r"\[(?:approximate|[0-9]+ bits)\]")
_PAIR = re.compile(r"[(\[]\s*(-?\w+|\\\[\w+\])\s*,\s*(\w+)\s*[)\]]")
_INDEX = re.compile(r"(?:\[\s*[0-9]+\s*(?:,\s*[0-9]+\s*)*\])+")
# Brackets about a single term, which no factor would need.
_ARGUMENT = re.compile(r"[(\[]\s*+-?[\w'^*.\s]*+(?:/\s*[0-9]+\s*)?[)\],]")


class Parser:
    def __init__(self, scanner: Scanner, names: Names) -> None:
        self.scanner, self.names = scanner, names
        self.token = scanner.token_at(0)
        self.last_end = 0
        self.decimals: list[str] = []
        self._depth = 0
        self._waves = 0  # the sines and cosines that the parser is inside
        self._factors: dict[str, Node] = {}

    def whole(self, end: int) -> Node:
        """Read all the text before `end`, less a leading "name =" and a closing semicolon."""
        self.scanner.refuse_fixed_form()
        following = self.scanner.token_at(self.token.end)
        if self.token.kind == "name" and following.text in ("=", ":=", ":"):
            self._advance()
            self._advance()
        root = self._sum()
        if self.token.text in (";", "$", ":"):
            self._advance()
        if self.token.start < end:
            raise self._expected("an operator, or the end")
        return root

    def _advance(self) -> Token:
        token, self.token = self.token, self.scanner.token_at(self.token.end)
        self.last_end = token.end
        return token

    def _expected(self, what: str) -> PoissonError:
        found = "the end" if self.token.kind == "end" else repr(self.token.text[:40])
        hints = {",": "; a decimal takes a point", "...": "; write the order as O(e^n)"}
        problem = f"expected {what}, but found {found}{hints.get(self.token.text, '')}"
        return self.scanner.error(self.token.start, problem)

    def _expect(self, text: str) -> None:
        if self.token.text != text:
            raise self._expected(f"{text!r}")
        self._advance()

    def _since(self, start: int) -> str:
        return " ".join(self.scanner.text[start : self.last_end][-200:].split())

    def _sum(self) -> Sum:
        terms = [self._product()]
        while self.token.text in ("+", "-"):
            if self._depth or not self._printed_terms(terms):
                terms.append(self._product())
        return Sum(terms)

    def _printed_terms(self, terms: list[Product]) -> bool:
        text, count, position = self.scanner.text, len(terms), self.token.start
        while match := _PRINTED_TERM.match(text, position):
            sign, top, decimals, _, bottom = match.groups()
            factors = [
                (self._factors.get(x[0]) or self._new_factor(x), 1)
                for x in _FACTORS.finditer(text, *match.span(4))
            ]
            number = self._value(top, position) if top else 1
            number = mpq(number, self._value(bottom, position)) if bottom else number
            if decimals:
                self.decimals.append(top)
            number = -number if sign == "-" else number
            terms.append(Product(number, factors, match.start(1), bool(decimals)))
            position = match.end()
        self.token = self.scanner.token_at(position) if len(terms) > count else self.token
        return len(terms) > count

    def _new_factor(self, match: re.Match[str]) -> Node:
        self.token = self.scanner.token_at(match.start())
        node = self._factors[match[0]] = self._power()
        if self.last_end != match.end():
            raise self._expected("an operator")
        return node

    def _value(self, text: str, position: int) -> Rational:
        if len(text) > MOST_DIGITS:
            raise self.scanner.error(position, f"a number has over {MOST_DIGITS:,} digits")
        try:
            return exact_number(text)
        except (PoissonError, ValueError) as error:
            raise self.scanner.error(position, str(error)) from None

    def _sign(self) -> int:
        sign = 1
        while self.token.text in ("+", "-"):
            sign *= -1 if self._advance().text == "-" else 1
        return sign

    def _product(self) -> Product:
        product = Product(1, [], self.token.start)
        product.number, side, start = self._sign(), 1, self.token.start
        while True:
            factor = self._power()
            product.factors.append((factor, side))
            if self.token.text in ("*", "/"):
                side = 1 if self._advance().text == "*" else -1
                product.number *= self._sign()
            elif self._starts_a_factor():
                self._check_implicit(start, factor, side)
                side, self.names.has_implicit_products = 1, True
            else:
                return product

    def _starts_a_factor(self) -> bool:
        if self.token.text == "[" and _MARK.match(self.scanner.text, self.token.start):
            return False
        if self.token.kind == "number" and self.token.blank:  # only a power, as in 1.5 10^-3
            following = self.scanner.token_at(self.token.end)
            return following.text == "^" or following.kind == "superscript"
        return self.token.kind == "name" or self.token.text in (*_CLOSERS, "√")

    def _function(self) -> str | None:
        """Return the function that the token names, unless it is a declared variable."""
        token = self.token
        if token.kind == "name" and token.text.lower() in FURTHER_FUNCTIONS:
            return FURTHER_FUNCTIONS[token.text.lower()] if self._has_an_argument(token) else None
        function = FUNCTIONS.get(token.text.lower()) if token.kind == "name" else None
        is_call = self.scanner.text.startswith(("(", "["), token.end)
        return function if is_call or not self.names.is_declared(token.text) else None

    def _has_an_argument(self, name: Token) -> bool:
        """Tell tanh(x), tanh x and tanh^2 x from a variable tanh, or an array acos[1]."""
        is_indexed = _INDEX.match(self.scanner.text, name.end)
        is_mathematica = name.text == "Tanh" or name.text.startswith("Arc")
        if self.names.is_declared(name.text) or (is_indexed and not is_mathematica):
            return False
        following = self.scanner.token_at(name.end)
        if following.text == "^":
            following = self.scanner.token_at(following.end)
            if following.kind != "number":
                return False
            following = self.scanner.token_at(following.end)
        elif following.kind == "superscript":
            following = self.scanner.token_at(following.end)
        if following.text in _CLOSERS:
            return not _MARK.match(self.scanner.text, following.start)
        return following.kind in ("name", "number") and not _A_TIMES_WAVE.fullmatch(name.text)

    def _check_implicit(self, start: int, previous: Node, side: int) -> None:
        before, token = self._since(start), self.token
        following = token.text + "..." * (token.kind == "sign")
        if not self._depth and token.starts_a_line:
            readings = f"{before[-30:]}*{following}", f"{before[-30:]} + {following}"
            raise self.scanner.ambiguous(token.start, "a line break with no operator", *readings)
        function = self._function()
        is_apart = (
            function or isinstance(previous, Number) if token.blank else function in tree.WAVES
        )
        if side < 0 and not is_apart:
            top, _, bottom = before.rpartition("/")
            readings = f"({before})*{following}", f"{top}/({bottom}*{following})"
            raise self.scanner.ambiguous(token.start, f"{before} {following}", *readings)

    def _power(self) -> Node:
        self._depth += 1
        token = self.token
        if self._depth > MOST_NESTING:
            raise self.scanner.error(
                token.start, f"the expression is nested over {MOST_NESTING} deep"
            )
        if token.text in ("E", "e", "%e", "ⅇ") and (raised := self._exponential()):
            node = raised
        else:
            node = self._atom()
            if (exponent := self._exponent()) is not None:
                if isinstance(node, Name) and node.name == "I":
                    self.names.I_roles.add("variable")
                node = Power(node, exponent, token.start)
        self._depth -= 1
        return node

    def _exponential(self) -> Node | None:
        """Read e to a power that is no number, which can only be the exponential function."""
        start, following = self.token, self.scanner.token_at(self.token.end)
        if following.text != "^":
            return None
        self._advance()
        exponent = self._exponent()
        assert exponent is not None
        is_number = not any(
            isinstance(x, Name) or (isinstance(x, Number) and x.is_imaginary)
            for x in walk(exponent)
        )
        if start.text in "Ee" and is_number:
            return Power(self.names.node(start), exponent, start.start)
        return self._call("exp", exponent, start)

    def _exponent(self) -> Node | None:
        if self.token.kind == "superscript":
            token = self._advance()
            return Number(self._value(token.text, token.start))
        if self.token.text != "^":
            return None
        self._advance()
        sign = self._sign()
        return Product(sign, [(self._power(), 1)])

    def _atom(self) -> Node:
        token = self.token
        if token.kind == "number":
            return self._number()
        if token.kind == "fraction":
            return Number(exact_number(self._advance().text))
        if token.text in _CLOSERS:
            return self._bracketed()
        if token.text == "√":
            self._advance()
            return Call("sqrt", self._power(), token.start)
        if token.kind != "name":
            raise self._expected("a number, a name or a bracket")
        if function := self._function():
            return self._applied(function)
        self._advance()
        is_order = token.text == "O" and not self.names.is_declared("O")
        if self.token.text in ("(", "[") and (is_order or not self.token.blank):
            return self._after_name(token)
        return self.names.node(token)

    def _number(self) -> Node:
        token = self.token
        text = re.sub(r"\\\n|`+[0-9.]*|_\w+", "", token.text).replace("*^", "e").replace("b", "e")
        self._advance()
        if self.token.text.startswith("_") and not self.token.blank:
            raise self._expected("an operator")
        if match := re.fullmatch(r"([0-9.]+)([eEdDb])([+-]?)([0-9]+)", token.text):
            factor = self.token if self._starts_a_factor() else None
            if self._waves and match[1].isdigit() and match[3] and factor and not factor.blank:
                self.token = self.scanner.token_at(token.start + len(match[1]))  # such as 2D-2F
                self.last_end = self.token.start
                return Number(self._value(match[1], token.start))
            self.names.check_exponent(token, match.groups(), factor, bool(self._waves))
        digits = text.removesuffix("j")
        if digits != text:
            self.names.ambiguous_if_used("j", token, f"{digits}*j", f"{digits}*%i", is_printed=True)
        if not digits.isdigit():
            self.decimals.append(digits)
        return Number(self._value(digits, token.start), not digits.isdigit(), digits != text)

    def _bracketed(self) -> Node:
        start, closer = self.token.start, _CLOSERS[self._advance().text]
        inside = self._sum()
        self._expect(closer)
        text = self.scanner.text[start : self.last_end] if self.last_end - start < 200 else ""
        return self._factors.setdefault(text, inside) if text else inside

    def _after_name(self, name: Token) -> Node:
        """Read what follows a name with no blank between: an order, an index, or a factor."""
        opening, text = self.token, self.scanner.text
        if name.text in ("O", "Order"):
            return self._order()
        is_pair = name.text in ("Rational", "Fraction", "Subscript")
        if match := (_PAIR if is_pair else _INDEX).match(text, opening.start):
            self.token, self.last_end = self.scanner.token_at(match.end()), match.end()
            if not is_pair:
                return self.names.node(name, "_".join([name.text, *re.findall(r"\d+", match[0])]))
            if name.text == "Subscript":
                stem = self.scanner.token_at(match.start(1)).text
                return self.names.node(name, f"{stem}_{match[2]}")
            return Number(self._value("/".join(match.groups()), opening.start))
        is_call = name.text == "o" or _ARGUMENT.match(text, opening.start)
        if not self.names.is_declared(name.text) and (is_call or not is_letter(name.text)):
            known = dict.fromkeys([*FUNCTIONS.values(), *FURTHER_FUNCTIONS.values()])
            advice = f"write the second, for the functions are only {', '.join(known)}"
            raise self.scanner.ambiguous(
                name.start, f"{name.text}(...)", "a function", f"{name.text}*(...)", advice
            )
        return self.names.node(name)

    def _applied(self, function: str) -> Node:
        name = self._advance()
        if _A_TIMES_WAVE.fullmatch(name.text):
            first, second = f"arc{name.text[1:]}(...)", f"{name.text[0]}*{name.text[1:]}(...)"
            self.names.ambiguous_if_used(name.text[0], name, first, second, is_printed=True)
        exponent = self._exponent_of_function(name)
        self._waves += function in ("sin", "cos", "tan")
        argument = self._bracketed() if self.token.text in _CLOSERS else self._bare_argument(name)
        self._waves -= function in ("sin", "cos", "tan")
        call = self._call(function, argument, name)
        return call if exponent is None else Power(call, exponent, name.start)

    def _call(self, function: str, argument: Node, name: Token) -> Node:
        if function == "exp" and any(isinstance(x, Name) and x.name == "I" for x in walk(argument)):
            self.names.I_roles.add("unit")
        return Call(function, argument, name.start)

    def _exponent_of_function(self, name: Token) -> Node | None:
        if self.token.kind != "superscript" and self.token.text != "^":
            return None
        token = self._advance()
        if token.text.startswith("-") or self.token.text == "-":
            readings = f"1/{name.text}(...)", f"arc{name.text}(...)"
            raise self.scanner.ambiguous(name.start, f"{name.text}^-1", *readings)
        if token.text == "^":
            if self.token.kind != "number":
                raise self._expected("a whole power")
            token = self._advance()
        return Number(self._value(token.text, token.start))

    def _bare_argument(self, function: Token) -> Node:
        """Read the M of sin M, the 2M of sin 2M, or the 2(M + g) of sin 2(M + g)."""
        start, factors = self.token.start, []
        if self.token.kind == "number":
            factors.append(self._number())
        if self.token.text in _CLOSERS:
            factors.append(self._bracketed())
        elif self.token.kind == "name" and not self._function():
            factors.append(self.names.node(self._advance()))
        if not factors:
            raise self._expected(f"the argument of {function.text}")
        goes_on = self.token.text in ("/", "^") or self.token.kind == "superscript"
        goes_on |= self.token.text == "*" and isinstance(factors[-1], Number)
        is_same_line = "\n" not in self.token.blank
        if goes_on or (self._starts_a_factor() and not self._function() and is_same_line):
            argument, name = self._since(start), function.text
            is_sign = self.token.kind == "sign" and self.token.text != "("
            last = self.scanner.token_at(self.token.end) if is_sign else self.token
            rest = self.scanner.text[self.last_end : last.end] + "...)" * (last.text == "(")
            readings = f"{name}({argument}){rest}", f"{name}({argument}{rest})"
            raise self.scanner.ambiguous(function.start, f"{name} {argument}{rest}", *readings)
        return Product(1, [(factor, 1) for factor in factors], start)

    def _order(self) -> Order:
        """Read O(e^5), O[e]^5, or O((a^(1/2), e)^5), in which a has the weight 2."""
        start, closer = self.token.start, _CLOSERS[self._advance().text]
        if self.token.text == "(":
            self._advance()
            roots = [self._order_item(start)]
            while self.token.text == ",":
                self._advance()
                roots.append(self._order_item(start))
            self._expect(")")
            weights, degree = {name: 1 / mpq(n) for name, n in roots if n > 0}, self._degree(start)
            if len(weights) < len(roots):
                raise self.scanner.error(start, "expected different variables, to positive powers")
        else:
            name, degree = self._order_item(start)
            weights = {name: 1}
        self._expect(closer)
        return Order(weights, degree * self._degree(start))

    def _order_item(self, start: int) -> tuple[str, Rational]:
        node = self.names.node(self._advance()) if self.token.kind == "name" else None
        if not isinstance(node, Name):
            raise self.scanner.error(start, "expected an order such as O(e^5) or O((e, s)^5)")
        if node.name == "I":
            self.names.I_roles.add("variable")
        return node.name, self._degree(start)

    def _degree(self, start: int) -> Rational:
        exponent = self._exponent()
        degree = 1 if exponent is None else tree.constant_value(exponent)
        if degree is None:
            raise self.scanner.error(start, "expected a rational number as the degree of the order")
        return degree
