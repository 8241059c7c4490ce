//! Splits the notation into words, strings and signs. It streams, as one line can hold a whole
//! sequence.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Error;
use crate::collage::{Invalid, limits};

/// Room for the longest number.
const MAX_WORD: usize = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lexeme {
    /// Letters, digits, `_` and `-`; see [`Lexer::text`].
    Word,
    /// A quoted string; see [`Lexer::text`].
    String,
    Equals,
    Caret,
    LineEnd,
    FileEnd,
}

pub(super) struct Lexer<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    /// The input was UTF-16, in which a broken character has become U+FFFD.
    transcoded: bool,
    /// The bytes of the last word or string.
    pub(super) text: Vec<u8>,
    /// The line of the last lexeme.
    pub(super) line: u64,
    line_ended: bool,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(mut input: impl Read + 'a) -> io::Result<Lexer<'a>> {
        let mut start = Vec::new();
        input.by_ref().take(2).read_to_end(&mut start)?;
        let transcoded = matches!(start[..], [0xff, 0xfe] | [0xfe, 0xff]);
        let input = io::Cursor::new(start).chain(input);
        let input: Box<dyn Read> = if transcoded {
            Box::new(DecodeReaderBytesBuilder::new().build(input))
        } else {
            Box::new(input)
        };
        Ok(Lexer {
            input: BufReader::with_capacity(64 << 10, input),
            transcoded,
            text: Vec::new(),
            line: 1,
            line_ended: false,
        })
    }

    pub(super) fn mistake(&self, cause: impl Into<std::borrow::Cow<'static, str>>) -> Error {
        self.locate(Invalid::new(cause))
    }

    pub(super) fn locate(&self, cause: Invalid) -> Error {
        let line = self.line;
        Error::Mistake { line, cause }
    }

    /// The last lexeme, as a message quotes it.
    pub(super) fn describe(&self, lexeme: Lexeme) -> String {
        match lexeme {
            Lexeme::Word => quoted(&self.text),
            Lexeme::String => "a string".into(),
            Lexeme::Equals => "`=`".into(),
            Lexeme::Caret => "`^`".into(),
            Lexeme::LineEnd | Lexeme::FileEnd => "the end of the line".into(),
        }
    }

    #[inline]
    fn peek(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.input.fill_buf() {
                Ok(bytes) => return Ok(bytes.first().copied()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    #[inline]
    fn take_if(&mut self, wanted: impl Fn(u8) -> bool) -> io::Result<Option<u8>> {
        let byte = self.peek()?.filter(|&byte| wanted(byte));
        self.input.consume(usize::from(byte.is_some()));
        Ok(byte)
    }

    fn take_in_line(&mut self) -> io::Result<Option<u8>> {
        self.take_if(|byte| !matches!(byte, b'\n' | b'\r'))
    }

    pub(super) fn next(&mut self) -> Result<Lexeme, Error> {
        self.line += u64::from(std::mem::take(&mut self.line_ended));
        loop {
            let Some(byte) = self.take_if(|_| true)? else {
                return Ok(Lexeme::FileEnd);
            };
            match byte {
                b' ' | b'\t' => {}
                b'#' => while self.take_in_line()?.is_some() {},
                b'\n' | b'\r' => {
                    self.take_if(|next| byte == b'\r' && next == b'\n')?;
                    self.line_ended = true;
                    return Ok(Lexeme::LineEnd);
                }
                b'=' => return Ok(Lexeme::Equals),
                b'^' => return Ok(Lexeme::Caret),
                b'"' => return self.string(),
                _ if is_word_byte(byte) => return self.word(byte),
                _ => self.skip_invisible(byte)?,
            }
        }
    }

    fn word(&mut self, first: u8) -> Result<Lexeme, Error> {
        self.text.clear();
        self.text.push(first);
        while let Some(byte) = self.take_if(is_word_byte)? {
            if self.text.len() == MAX_WORD {
                let cause = format!("a name or number is over the limit of {MAX_WORD} characters");
                return Err(self.mistake(cause));
            }
            self.text.push(byte);
        }
        Ok(Lexeme::Word)
    }

    fn string(&mut self) -> Result<Lexeme, Error> {
        self.text.clear();
        loop {
            match self.take_in_line()? {
                None => return Err(self.mistake("the string has no closing `\"`")),
                Some(b'"') => return Ok(Lexeme::String),
                Some(b'\\') => {
                    let byte = self.escape()?;
                    self.text.push(byte);
                }
                Some(byte) if byte.is_ascii() => self.text.push(byte),
                Some(first) => {
                    let character = self.character(first)?;
                    self.text.extend(character.encode_utf8(&mut [0; 4]).bytes());
                }
            }
            limits::at_most(self.text.len(), limits::MAX_SEQUENCE, "bytes in a string")
                .map_err(|cause| self.locate(cause))?;
        }
    }

    fn escape(&mut self) -> Result<u8, Error> {
        match self.take_in_line()? {
            Some(b'n') => Ok(b'\n'),
            Some(b'r') => Ok(b'\r'),
            Some(b't') => Ok(b'\t'),
            Some(byte @ (b'\\' | b'"')) => Ok(byte),
            Some(b'x') => match (self.hex_digit()?, self.hex_digit()?) {
                (Some(high), Some(low)) => Ok((high * 16 + low) as u8),
                _ => Err(self.mistake("`\\x` needs two hexadecimal digits")),
            },
            other => Err(self.mistake(format!(
                r#"unknown escape `\{}`; the escapes are \n \r \t \\ \" and \xNN"#,
                other.as_slice().escape_ascii()
            ))),
        }
    }

    fn hex_digit(&mut self) -> io::Result<Option<u32>> {
        let digit = self.take_in_line()?;
        Ok(digit.and_then(|digit| char::from(digit).to_digit(16)))
    }

    /// The character that starts with `first`. Any other encoding would have to be guessed.
    fn character(&mut self, first: u8) -> Result<char, Error> {
        let mut bytes = vec![first];
        for _ in 1..first.leading_ones().min(4) {
            bytes.extend(self.take_if(|byte| byte & 0xc0 == 0x80)?);
        }
        match str::from_utf8(&bytes).map(str::parse) {
            Ok(Ok(char::REPLACEMENT_CHARACTER)) if self.transcoded => {
                Err(self.mistake("the file has a broken UTF-16 character"))
            }
            Ok(Ok(character)) => Ok(character),
            _ => Err(self.mistake(format!(
                "byte 0x{first:02x} is not UTF-8; save the file as UTF-8, \
                 or write \\x{first:02x} in a string for the byte itself"
            ))),
        }
    }

    /// Passes over what editors add unseen: other spaces, and the mark that starts each of
    /// several joined files. Anything else is a mistake.
    fn skip_invisible(&mut self, first: u8) -> Result<(), Error> {
        let character = self.character(first)?;
        let hint = match character {
            _ if character.is_whitespace() => return Ok(()),
            '\u{feff}' => return Ok(()),
            '\0' => "; save the file as UTF-8, or as UTF-16 with a byte-order mark",
            '\'' | '‘' | '’' | '“' | '”' | '„' => {
                "; a string stands between plain `\"` quotes"
            }
            ',' | '.' | '+' => "; a number is plain digits, and only spaces part the operands",
            _ if character.is_alphanumeric() => "; a name is ASCII letters, digits and `_`",
            _ => "",
        };
        Err(self.mistake(format!("unexpected character {character:?}{hint}")))
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-')
}

/// A word for a message, shortened if it is long.
pub(super) fn quoted(word: &[u8]) -> String {
    let shown = &word[..word.len().min(60)];
    let more = if shown.len() < word.len() { "..." } else { "" };
    format!("`{}{more}`", shown.escape_ascii())
}
