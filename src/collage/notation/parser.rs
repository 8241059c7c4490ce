//! Reads the notation into collage systems, and traces every fault to its line.

use std::io::{self, Read};

use super::lexer::{Lexeme, Lexer, quoted};
use super::names::Names;
use super::{DROP_FIRST, DROP_LAST, Error, SEPARATOR, TEXT};
use crate::collage::limits::{self, NumberBudget};
use crate::collage::{Collage, Grammar, Natural, Rule};

/// A checked system, and the same text as pairs.
#[derive(Debug)]
pub(crate) struct System {
    pub(crate) collage: Collage,
    pub(crate) grammar: Grammar<u32>,
}

/// Yields the systems of a file one at a time, and nothing after an error.
pub(crate) struct Parser<'a> {
    lexer: Lexer<'a>,
    systems: u64,
    finished: bool,
}

impl<'a> Parser<'a> {
    pub(crate) fn new(input: impl Read + 'a) -> io::Result<Parser<'a>> {
        Ok(Parser {
            lexer: Lexer::new(input)?,
            systems: 0,
            finished: false,
        })
    }

    /// `None` if there is no definition before the next separator.
    fn system(&mut self) -> Result<Option<System>, Error> {
        let mut draft = Draft::new(&mut self.lexer);
        loop {
            match draft.lexer.next()? {
                Lexeme::LineEnd => {}
                Lexeme::FileEnd => {
                    self.finished = true;
                    break;
                }
                Lexeme::Word if draft.lexer.text == SEPARATOR.as_bytes() => {
                    draft.end_of_line("")?;
                    break;
                }
                first => draft.definition(first)?,
            }
        }
        draft.finish()
    }
}

impl Iterator for Parser<'_> {
    type Item = Result<System, Error>;

    fn next(&mut self) -> Option<Result<System, Error>> {
        while !self.finished {
            let system = match self.system() {
                Ok(None) if self.finished && self.systems == 0 => Err(self
                    .lexer
                    .mistake("nothing is defined; an empty text is written `text = \"\"`")),
                Ok(None) => continue,
                Ok(Some(system)) => Ok(system),
                Err(error) => Err(error),
            };
            self.systems += 1;
            self.finished |= system.is_err();
            return Some(system);
        }
        None
    }
}

type Operator = fn(u32, Natural) -> Rule;

/// One system, as far as it has been read.
struct Draft<'l, 'a> {
    lexer: &'l mut Lexer<'a>,
    collage: Collage,
    /// The line of each rule, counted from `first_line`.
    rule_lines: Vec<u32>,
    first_line: u64,
    names: Names,
    numbers: NumberBudget,
    last_defined: Option<u32>,
    text_line: Option<u64>,
}

impl<'l, 'a> Draft<'l, 'a> {
    fn new(lexer: &'l mut Lexer<'a>) -> Draft<'l, 'a> {
        Draft {
            first_line: lexer.line,
            lexer,
            collage: Collage::default(),
            rule_lines: Vec::new(),
            names: Names::default(),
            numbers: NumberBudget::new(limits::MAX_TABLE_BYTES),
            last_defined: None,
            text_line: None,
        }
    }

    fn expected(&self, wanted: &str, found: Lexeme) -> Error {
        let found = self.lexer.describe(found);
        self.lexer
            .mistake(format!("expected {wanted}, found {found}"))
    }

    fn end_of_line(&mut self, hint: &str) -> Result<(), Error> {
        match self.lexer.next()? {
            Lexeme::LineEnd | Lexeme::FileEnd => Ok(()),
            other => Err(self.expected(&format!("the end of the line{hint}"), other)),
        }
    }

    fn definition(&mut self, first: Lexeme) -> Result<(), Error> {
        if first != Lexeme::Word || self.lexer.text.contains(&b'-') {
            return Err(self.expected("a name of letters, digits and `_`", first));
        }
        let name: Box<[u8]> = self.lexer.text.as_slice().into();
        let is_text = *name == *TEXT.as_bytes();
        if self.names.token(&name).is_some() || (is_text && self.text_line.is_some()) {
            return Err(self.lexer.mistake(quoted(&name) + " is defined twice"));
        }
        match self.lexer.next()? {
            Lexeme::Equals => {}
            other => return Err(self.expected(&format!("`=` after {}", quoted(&name)), other)),
        }
        let tokens = self.right_hand_side()?;
        if is_text {
            self.collage.sequence = tokens;
            self.text_line = Some(self.lexer.line);
            return Ok(());
        }
        let token = self.concatenate(&tokens)?;
        self.last_defined = Some(token);
        let defined = self.names.define(&name, token);
        defined.map_err(|cause| self.lexer.locate(cause))
    }

    /// The tokens whose phrases, joined, are the value of the rest of the line.
    fn right_hand_side(&mut self) -> Result<Vec<u32>, Error> {
        let mut tokens = Vec::new();
        for operands in 0u64.. {
            let lexeme = self.lexer.next()?;
            match (lexeme, self.operator(lexeme)) {
                (_, Some(operator)) if operands == 1 => {
                    return Ok(vec![self.operation(&tokens, operator)?]);
                }
                (_, Some(_)) if operands > 1 => {
                    let cause = " takes one name or string; give the concatenation its own line";
                    return Err(self.lexer.mistake(self.lexer.describe(lexeme) + cause));
                }
                (Lexeme::Word, None) => tokens.push(self.defined_token()?),
                (Lexeme::String, _) => tokens.extend(self.lexer.text.iter().map(|&b| u32::from(b))),
                (Lexeme::LineEnd | Lexeme::FileEnd, _) if operands > 0 => break,
                _ => return Err(self.expected("a name or a string", lexeme)),
            }
            limits::check_sequence_length(tokens.len())
                .map_err(|cause| self.lexer.locate(cause))?;
        }
        Ok(tokens)
    }

    fn operator(&self, lexeme: Lexeme) -> Option<Operator> {
        match lexeme {
            Lexeme::Caret => Some(Rule::Repeat),
            Lexeme::Word if self.lexer.text == DROP_FIRST.as_bytes() => Some(Rule::DropFirst),
            Lexeme::Word if self.lexer.text == DROP_LAST.as_bytes() => Some(Rule::DropLast),
            _ => None,
        }
    }

    fn operation(&mut self, operand: &[u32], operator: Operator) -> Result<u32, Error> {
        let lexeme = self.lexer.next()?;
        let digits = str::from_utf8(&self.lexer.text).ok();
        let digits = digits.filter(|_| lexeme == Lexeme::Word);
        let Some(number) = digits.and_then(|digits| digits.parse().ok()) else {
            return Err(self.expected("a number in decimal digits", lexeme));
        };
        let charged = self.numbers.charge(&number);
        charged.map_err(|cause| self.lexer.locate(cause))?;
        self.end_of_line(" (a line holds one operation)")?;
        let operand = self.concatenate(operand)?;
        self.push(operator(operand, number))
    }

    fn defined_token(&self) -> Result<u32, Error> {
        let name = self.lexer.text.as_slice();
        self.names.token(name).ok_or_else(|| {
            let cause = if name == TEXT.as_bytes() {
                " is the sequence, which no rule can use"
            } else if name.contains(&b'-') {
                " is neither a name nor an operation (`^`, `drop-first`, `drop-last`)"
            } else {
                " is not defined before this line"
            };
            self.lexer.mistake(quoted(name) + cause)
        })
    }

    /// Joins from the left, so that strings keep a simple system simple.
    fn concatenate(&mut self, tokens: &[u32]) -> Result<u32, Error> {
        let Some((&first, rest)) = tokens.split_first() else {
            return self.push(Rule::Empty);
        };
        rest.iter()
            .try_fold(first, |left, &right| self.push(Rule::Pair(left, right)))
    }

    fn push(&mut self, rule: Rule) -> Result<u32, Error> {
        let checked = limits::check_rule_count(self.collage.rules.len() + 1);
        checked.map_err(|cause| self.lexer.locate(cause))?;
        let line = u32::try_from(self.lexer.line - self.first_line);
        self.rule_lines.push(line.unwrap_or(u32::MAX));
        Ok(self.collage.push(rule))
    }

    fn finish(self) -> Result<Option<System>, Error> {
        drop(self.names);
        let mut collage = self.collage;
        match (self.text_line, self.last_defined) {
            (Some(_), _) => {}
            (None, Some(last)) => collage.sequence.push(last),
            (None, None) => return Ok(None),
        }
        collage.sequence.shrink_to_fit();
        match collage.lower_or_blame() {
            Ok(grammar) => Ok(Some(System { collage, grammar })),
            Err(fault) => Err(Error::Mistake {
                line: match fault.rule {
                    Some(rule) => self.first_line + u64::from(self.rule_lines[rule]),
                    None => self.text_line.unwrap_or(self.lexer.line),
                },
                cause: fault.cause,
            }),
        }
    }
}

#[cfg(test)]
impl Collage {
    /// The first system in `notation`, which must be free of mistakes.
    pub(crate) fn parse(notation: &str) -> Collage {
        let mut parser = Parser::new(notation.as_bytes()).unwrap();
        parser.next().unwrap().unwrap().collage
    }
}
