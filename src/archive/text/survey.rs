//! The sizes of a compressed input and the shape of its collage systems.

use std::io::{self, Seek};

use crate::Natural;
use crate::archive::codec::IMPORTED;
use crate::archive::pipeline::in_order;
use crate::archive::text::unpack::check_facts;
use crate::archive::{Block, Content, Error, Format, Input, MAX_BLOCK_SIZE, Method};
use crate::collage::{AnyGrammar, Class, Facts, with_grammar};

#[derive(Debug, Default)]
pub(crate) struct Survey {
    /// `mixed` if frames differ, and the format's name if it is not ours.
    pub(crate) method: String,
    pub(crate) plain_bytes: Natural,
    pub(crate) stored_bytes: u64,
    /// A last line without a newline counts.
    pub(crate) lines: Natural,
    pub(crate) blocks: u64,
    pub(crate) filter_bytes: u64,
    pub(crate) shape: Shape,
}

#[derive(Debug, Default)]
pub(crate) struct Shape {
    pub(crate) class: Class,
    pub(crate) rules: u64,
    pub(crate) sequence: u64,
    pub(crate) height: u64,
}

fn examine(grammar: &mut AnyGrammar, block: &Block) -> Result<Shape, Error> {
    if let Content::Text(text) = block.load(grammar)? {
        check_facts(block, &Facts::of_text(text))?;
        return Ok(Shape {
            sequence: text.len() as u64,
            ..Shape::default()
        });
    }
    check_facts(block, &with_grammar!(&*grammar, g => g.facts()))?;
    let collage = block.collage()?;
    Ok(Shape {
        class: collage.class(),
        rules: collage.rules.len() as u64,
        sequence: collage.sequence.len() as u64,
        height: collage.height(),
    })
}

fn method_name(ids: &[u8]) -> String {
    match *ids {
        [IMPORTED] => "import".to_owned(),
        [id] => match Method::ALL.into_iter().find(|method| method.id() == id) {
            Some(method) => method.to_string(),
            None => format!("method {id}"),
        },
        _ => "mixed".to_owned(),
    }
}

impl Input {
    /// The same input as one that can be read [again](Input::again): a stream is copied to an
    /// unnamed file.
    pub(crate) fn repeatable(mut self) -> io::Result<Input> {
        if self.stored_size().is_some() {
            return Ok(self);
        }
        let mut file = tempfile::tempfile()?;
        io::copy(&mut self.source, &mut file)?;
        file.rewind()?;
        let copy = Input::from_copy(file)?.taken_as(self.format());
        Ok(copy.inside_another(false, self.modified()))
    }

    /// Whether any of the text was imported as a collage system, or is longer than a compressor's
    /// block can be. Such a text may be too long ever to expand. It reads only headers.
    pub(crate) fn has_imported_text(self) -> bool {
        let mut blocks = self.blocks();
        // Damage is for whoever reads the text to report.
        for block in blocks.by_ref().flatten() {
            if block.text_size() > MAX_BLOCK_SIZE as u64 {
                return true;
            }
        }
        (blocks.walker()).is_some_and(|walker| walker.methods.contains(&IMPORTED))
    }

    /// Decodes and checks every block's rules, and expands none.
    pub(crate) fn survey(self) -> Result<Survey, Error> {
        let input = self.repeatable()?;
        let format = input.format();
        let mut survey = Survey {
            stored_bytes: input.stored_size().unwrap_or(0) as u64,
            filter_bytes: input.catalog().map_or(0, |catalog| catalog.filter_bytes()),
            ..Survey::default()
        };
        let mut blocks = input.blocks();
        let mut last_byte = b'\n';
        let work = |grammar: &mut AnyGrammar, block: Result<Block, Error>| {
            let block = block?;
            Ok((examine(grammar, &block)?, block))
        };
        in_order(
            &mut blocks,
            None,
            0,
            work,
            |examined: Result<(Shape, Block), Error>| {
                let (shape, block) = examined?;
                let (facts, total) = (block.facts(), &mut survey.shape);
                survey.plain_bytes += &facts.bytes;
                survey.lines += &facts.newlines;
                survey.blocks += 1;
                if !facts.bytes.is_zero() {
                    last_byte = facts.last_byte;
                }
                total.class = total.class.max(shape.class);
                total.rules += shape.rules;
                total.sequence += shape.sequence;
                total.height = total.height.max(shape.height);
                Ok(())
            },
        )?;
        survey.lines += &u64::from(last_byte != b'\n').into();
        survey.method = match (blocks.walker(), format) {
            (Some(walker), _) => method_name(&walker.methods),
            (None, Format::DotZ) => Method::Lzw.to_string(),
            (None, _) => format.to_string(),
        };
        Ok(survey)
    }
}
