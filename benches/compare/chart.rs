//! The README's chart, as SVG.

use crate::harness::times;

const ROW: f64 = 22.0;
const TOP: f64 = 46.0;
const LEFT: f64 = 250.0;
const WIDTH: f64 = 440.0;

/// One bar a query, on a logarithmic axis that starts at ripgrep's speed.
pub fn speed_ups(bars: &[(String, f64)]) -> String {
    let doublings =
        |pick: fn(f64, f64) -> f64| bars.iter().map(|(_, ratio)| ratio.log2()).fold(0.0, pick);
    let (lowest, highest) = (
        doublings(f64::min).floor(),
        doublings(f64::max).ceil().max(1.0),
    );
    let x = |ratio: f64| LEFT + WIDTH * (ratio.log2() - lowest) / (highest - lowest);
    let bottom = TOP + ROW * bars.len() as f64;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='750' height='{}' font-family='sans-serif' font-size='13'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='12' y='24' font-size='15' font-weight='bold'>cslp on the archive against ripgrep on the plain file</text>\n",
        bottom + 32.0
    );
    for ratio in (lowest as i32..=highest as i32).map(|doubling| 2f64.powi(doubling)) {
        let (x, colour) = (x(ratio), if ratio == 1.0 { "#333" } else { "#ddd" });
        svg += &format!(
            "<path d='M{x:.1} {}V{bottom}' stroke='{colour}'/>\n",
            TOP - 4.0
        );
        svg += &format!(
            "<text x='{x:.1}' y='{}' text-anchor='middle' fill='#555'>{ratio}x</text>\n",
            bottom + 18.0
        );
    }
    for (row, (label, ratio)) in bars.iter().enumerate() {
        let (y, from, to) = (TOP + ROW * row as f64, x(ratio.min(1.0)), x(ratio.max(1.0)));
        let colour = if *ratio < 1.0 { "#c0504d" } else { "#2f6fb0" };
        svg += &format!(
            "<rect x='{from:.1}' y='{y}' width='{:.1}' height='15' fill='{colour}'/>\n",
            to - from
        );
        svg += &format!(
            "<text x='{}' y='{}' text-anchor='end'>{label}</text>\n",
            LEFT - 10.0,
            y + 12.0
        );
        svg += &format!(
            "<text x='{:.1}' y='{}'>{}</text>\n",
            to + 5.0,
            y + 12.0,
            times(*ratio)
        );
    }
    svg + "</svg>\n"
}
