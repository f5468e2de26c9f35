//! Charts as SVG, in the palette of Okabe and Ito, which color-blind readers can tell apart.

use plotters::prelude::*;

use crate::error::{Result, failed};
use crate::text::decimal;

/// The most distinct first.
pub const PALETTE: [RGBColor; 7] = [
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x22, 0x22, 0x22),
];
const TEXT: RGBColor = RGBColor(0x1c, 0x23, 0x30);
const GRID: RGBColor = RGBColor(0xe4, 0xe7, 0xec);
const MUTED: RGBColor = RGBColor(0xa9, 0xb1, 0xbd);

type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

fn svg(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend, plotters::coord::Shift>) -> Drawn,
) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    area.fill(&WHITE)
        .and_then(|()| draw(&area))
        .and_then(|()| area.present())
        .map_err(|error| failed!("cannot draw a chart: {error}"))?;
    drop(area);
    Ok(svg)
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&TEXT)
}

pub struct Curve {
    pub name: String,
    pub is_bound: bool,
    pub points: Vec<(f64, f64)>,
}

/// Densities against a requirement that runs from zero to `last`.
pub fn curves(title: &str, axis: &str, last: f64, curves: &[Curve]) -> Result<String> {
    let highest = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .map(|point| point.1)
        .fold(0.0, f64::max);
    let or_one = |value: f64| if value > 0.0 { value } else { 1.0 };
    svg((880, 520), |area| {
        let mut chart = ChartBuilder::on(area);
        chart
            .caption(title.replace(char::is_control, " "), font(24))
            .margin(24)
            .x_label_area_size(52)
            .y_label_area_size(76);
        let mut chart = chart.build_cartesian_2d(0.0..or_one(last), 0.0..1.08 * or_one(highest))?;
        let number = |value: &f64| decimal(*value);
        (chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(MUTED)
            .label_style(font(16))
            .axis_desc_style(font(17)))
        .x_label_formatter(&number)
        .y_label_formatter(&number)
        .x_desc(axis)
        .y_desc("Density")
        .draw()?;
        for (curve, color) in curves
            .iter()
            .zip([1, 0, 2, 3, 4].map(|at| PALETTE[at]).into_iter().cycle())
        {
            let points = curve.points.iter().copied();
            let line = if curve.is_bound {
                TEXT.stroke_width(1)
            } else {
                color.stroke_width(3)
            };
            let series = if curve.is_bound {
                chart.draw_series(DashedLineSeries::new(points, 6, 5, line))?
            } else {
                chart.draw_series(
                    points
                        .clone()
                        .map(|point| Circle::new(point, 4, color.filled())),
                )?;
                chart.draw_series(LineSeries::new(points, line))?
            };
            series
                .label(&curve.name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 22, y)], line));
        }
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::LowerLeft)
            .margin(12)
            .background_style(WHITE)
            .border_style(GRID)
            .label_font(font(17))
            .draw()
    })
}
