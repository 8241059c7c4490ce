//! Between archives and collage systems written as text. Neither way expands the text.

use std::io::{BufWriter, Read, Write};

use crate::archive::codec::general;
use crate::archive::container::write::write_imported;
use crate::archive::{Error, Input};
use crate::collage::notation::{self, Drawing, Parser, Writer};

const OUTPUT_BUFFER: usize = 64 << 10;

/// Writes the archive of a collage system that is given in the text notation of `cslp import`.
///
/// ```
/// use cslp::archive::{Input, Span, import};
///
/// let notation = r#"
///     ticks = "tick\n" ^ 1000000000000000
///     text = ticks "done\n"
/// "#;
/// let mut archive = Vec::new();
/// import(notation.as_bytes(), &mut archive)?;
///
/// let mut end = Vec::new();
/// let last_two = Span::lines(1_000_000_000_000_000, None);
/// Input::from_bytes(archive).write_text(&last_two, &mut end)?;
/// assert_eq!(end, b"tick\ndone\n");
/// # Ok::<(), cslp::archive::Error>(())
/// ```
pub fn import(notation: impl Read, mut archive: impl Write + Send) -> Result<(), Error> {
    let systems = Parser::new(notation).map_err(Error::Read)?;
    let blocks = systems.map(|system| {
        let system = system.map_err(|error| match error {
            notation::Error::Io(error) => Error::Read(error),
            notation::Error::Mistake { line, cause } => Error::Notation {
                line,
                cause: cause.to_string(),
            },
        })?;
        let mut payload = Vec::new();
        general::encode(&system.collage, &mut payload);
        drop(system.collage);
        Ok((payload, system.grammar.facts()))
    });
    write_imported(blocks, &mut archive)
}

/// Writes the collage system of `input` in the notation that [`import`] reads.
///
/// ```
/// use cslp::archive::{Input, export, import};
///
/// let (mut archive, mut notation) = (Vec::new(), Vec::new());
/// import(r#"run = "ab" ^ 99"#.as_bytes(), &mut archive)?;
/// export(Input::from_bytes(archive), &mut notation)?;
/// assert_eq!(notation, b"X1 = \"ab\"\nX2 = X1 ^ 99\ntext = X2\n");
/// # Ok::<(), cslp::archive::Error>(())
/// ```
pub fn export(input: Input, notation: impl Write) -> Result<(), Error> {
    let mut writer = Writer::new(BufWriter::with_capacity(OUTPUT_BUFFER, notation));
    for block in input.blocks() {
        match block.and_then(|block| block.collage()) {
            Ok(collage) => writer.add(&collage).map_err(Error::Write)?,
            Err(error) => {
                writer.abandon().map_err(Error::Write)?;
                return Err(error);
            }
        }
    }
    writer.finish().map_err(Error::Write)
}

/// Writes the rules of `input` as a Graphviz graph, which damage leaves unclosed.
pub(crate) fn draw(input: Input, graph: impl Write) -> Result<(), Error> {
    let graph = BufWriter::with_capacity(OUTPUT_BUFFER, graph);
    let mut drawing = Drawing::new(graph).map_err(Error::Write)?;
    for block in input.blocks() {
        drawing.add(&block?.collage()?).map_err(Error::Write)?;
    }
    drawing.finish().map_err(Error::Write)
}
