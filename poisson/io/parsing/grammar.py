"""From tokens to a tree, by recursive descent."""

import re

from gmpy2 import mpq

from poisson._errors import PoissonError
from poisson._numbers import Rational
from poisson.io.building import exact_number
from poisson.io.parsing.names import FUNCTIONS, Names, is_letter
from poisson.io.parsing.tokens import Scanner, Token
from poisson.io.parsing.tree import (
    Call,
    Name,
    Node,
    Number,
    Order,
    Power,
    Product,
    Sum,
    constant_value,
    walk,
)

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


class Parser:
    def __init__(self, scanner: Scanner, names: Names) -> None:
        self.scanner, self.names = scanner, names
        self.token = scanner.token_at(0)
        self.last_end = 0
        self.decimals: list[str] = []
        self.has_implicit_products = False
        self._depth = 0
        self._waves = 0  # the sines and cosines that the parser is inside
        self._factors: dict[str, Node] = {}
        self._imaginary: Token | None = None

    def whole(self, end: int) -> Node:
        """Read all the text before `end`, less a leading "name =" and a closing semicolon."""
        if self.token.kind == "name" and self.scanner.token_at(self.token.end).text in (
            "=",
            ":=",
            ":",
        ):
            self._advance()
            self._advance()
        tree = self._sum()
        if self.token.text in (";", "$", ":"):
            self._advance()
        if self.token.start < end:
            raise self._expected("an operator, or the end")
        if self._imaginary and self.has_implicit_products:
            text = self._imaginary.text
            self.names.doubt_if_used("j", self._imaginary, f"{text[:-1]}*j", f"{text[:-1]}*%i")
        return tree

    def _advance(self) -> Token:
        token, self.token = self.token, self.scanner.token_at(self.token.end)
        self.last_end = token.end
        return token

    def _expected(self, what: str) -> PoissonError:
        found = "the end" if self.token.kind == "end" else repr(self.token.text[:40])
        hints = {",": "; a decimal takes a point", "...": "; write the order as O(e^n)"}
        return self.scanner.error(
            self.token.start, f"expected {what}, but found {found}{hints.get(self.token.text, '')}"
        )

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
            terms.append(
                Product(-number if sign == "-" else number, factors, match.start(1), bool(decimals))
            )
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
                side, self.has_implicit_products = 1, True
            else:
                return product

    def _starts_a_factor(self) -> bool:
        if self.token.text == "[" and self.scanner.token_at(self.token.end).text == "approximate":
            return False
        return self.token.kind == "name" or self.token.text in (*_CLOSERS, "√")

    def _function(self) -> str | None:
        """Return the function that the token names, unless it is a declared variable."""
        token = self.token
        function = FUNCTIONS.get(token.text.lower()) if token.kind == "name" else None
        is_call = self.scanner.text.startswith(("(", "["), token.end)
        return function if is_call or not self.names.is_declared(token.text) else None

    def _check_implicit(self, start: int, previous: Node, side: int) -> None:
        before, token = self._since(start), self.token
        following = token.text + "..." * (token.kind == "sign")
        if re.search(r"(?<![\\&])\n", token.blank.replace(" ", "")) and not self._depth:
            raise self.scanner.doubt(
                token.start,
                "a line break with no operator",
                f"{before[-30:]}*{following}",
                f"{before[-30:]} + {following}",
            )
        is_apart = self._function() or (token.blank and isinstance(previous, Number))
        if side < 0 and not is_apart:
            top, _, bottom = before.rpartition("/")
            raise self.scanner.doubt(
                token.start,
                f"{before} {following}",
                f"({before})*{following}",
                f"{top}/({bottom}*{following})",
            )

    def _power(self) -> Node:
        self._depth += 1
        if self._depth > MOST_NESTING:
            raise self.scanner.error(
                self.token.start, f"the expression is nested over {MOST_NESTING} deep"
            )
        token = self.token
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
        if self.token.text in ("(", "[") and not self.token.blank:
            return self._after_name(token)
        return self.names.node(token)

    def _number(self) -> Node:
        token = self.token
        text = re.sub(r"\\\n|`+[0-9.]*|_\w+", "", token.text).replace("*^", "e").replace("b", "e")
        if match := re.fullmatch(r"([0-9]+)([eEdD])([+-]?)([0-9]+)", token.text):
            mantissa, letter, sign, exponent = match.groups()
            if self._waves and sign:  # such as 2D-2F
                self.token = self.scanner.token_at(token.start + len(mantissa))
                self.last_end = self.token.start
                return Number(self._value(mantissa, token.start))
            as_number, as_product = (
                f"{mantissa}.0e{sign}{exponent}",
                f"{mantissa}*{letter}{f' {sign} ' if sign else ''}{exponent}",
            )
            if not sign and mantissa != "1" and exponent in ("1", "2"):
                raise self.scanner.doubt(token.start, token.text, as_number, as_product)
            if len(exponent) == 1:
                self.names.doubt_if_used(
                    letter if sign else letter + exponent, token, as_number, as_product
                )
        self._advance()
        digits = text.removesuffix("j")
        if digits != text:
            self._imaginary = token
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
        pair = re.compile(r"[(\[]\s*(-?\w+)\s*,\s*(\w+)\s*[)\]]").match(text, opening.start)
        index = re.compile(r"\[\s*([0-9]+)\s*\]").match(text, opening.start)
        if match := index or (pair if name.text in ("Rational", "Fraction", "Subscript") else None):
            self.token, self.last_end = self.scanner.token_at(match.end()), match.end()
            if index or name.text == "Subscript":
                return self.names.node(
                    name, "_".join([name.text] * bool(index) + [*match.groups()])
                )
            return Number(self._value("/".join(match.groups()), opening.start))
        is_lone = re.compile(r"[(\[]\s*[\w']*\s*[)\],]").match(text, opening.start)
        if not self.names.is_declared(name.text) and (is_lone or not is_letter(name.text)):
            advice = f"write the second, for the functions are only {', '.join(FUNCTIONS)}"
            raise self.scanner.doubt(
                name.start, f"{name.text}(...)", "a function", f"{name.text}*(...)", advice
            )
        return self.names.node(name)

    def _applied(self, function: str) -> Node:
        name = self._advance()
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
            raise self.scanner.doubt(
                name.start, f"{name.text}^-1", f"1/{name.text}(...)", f"arc{name.text}(...)"
            )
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
        if goes_on or (
            self._starts_a_factor() and not self._function() and "\n" not in self.token.blank
        ):
            argument, name = self._since(start), function.text
            rest = self.scanner.text[
                self.last_end : self.scanner.token_at(self.token.end).end
                if self.token.kind == "sign"
                else self.token.end
            ]
            raise self.scanner.doubt(
                function.start,
                f"{name} {argument}{rest}",
                f"{name}({argument}){rest}",
                f"{name}({argument}{rest})",
            )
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
        degree = 1 if exponent is None else constant_value(exponent)
        if degree is None:
            raise self.scanner.error(start, "expected a rational number as the degree of the order")
        return degree
