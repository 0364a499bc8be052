//! Runs a shader. The call names its arrays and numbers, and their declarations are written here.
//!
//! A shader defines `run(group, lane)` for workgroups of 64 lanes, and finds its numbers in `p`.
//! It reads an array `a` by `a(i)` or `a_bits(i)`, and writes by `set_a`, `set_a_bits` or `add_a`.
//! These hide the array's pages, so no shader knows of buffer limits.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use tunery_core::task::lock;
use tunery_core::{Error, Result};
use wgpu::BufferUsages as Usage;

use crate::Gpu;
use crate::array::Array;

pub const LANES: usize = 64;
/// Dispatches between waits. It bounds what the queue holds, and how late a cancellation is.
const AHEAD: usize = 64;

/// Starts a launch of these files of `shaders`, joined.
macro_rules! shader {
    ($gpu:expr, $($file:literal),+) => {
        $crate::launch::Launch::new(
            $gpu,
            concat!($($file),+),
            concat!($(include_str!(concat!("shaders/", $file, ".wgsl"))),+),
        )
    };
}
pub(crate) use shader;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Access {
    Read,
    Write,
    Add,
}

/// All that a shader's text depends on.
#[derive(Default, PartialEq, Eq, Hash)]
struct Signature {
    name: &'static str,
    /// With the number of pages.
    arrays: Vec<(&'static str, Access, usize)>,
    /// With the type.
    numbers: Vec<(&'static str, &'static str)>,
    constants: Vec<(&'static str, usize)>,
}

#[derive(Default)]
pub struct Kernels(Mutex<HashMap<Signature, (wgpu::BindGroupLayout, wgpu::ComputePipeline)>>);

pub struct Launch<'a> {
    gpu: &'a Gpu,
    source: &'static str,
    signature: Signature,
    pages: Vec<&'a wgpu::Buffer>,
    /// The first group of a dispatch, and then the numbers.
    words: Vec<u32>,
}

impl<'a> Launch<'a> {
    pub fn new(gpu: &'a Gpu, name: &'static str, source: &'static str) -> Self {
        let signature = Signature { name, ..Signature::default() };
        Self { gpu, source, signature, pages: vec![], words: vec![0] }
    }

    fn array(mut self, name: &'static str, access: Access, array: &'a Array) -> Self {
        self.signature.arrays.push((name, access, array.pages.len()));
        self.pages.extend(&array.pages);
        self
    }

    pub fn reads(self, name: &'static str, array: &'a Array) -> Self {
        self.array(name, Access::Read, array)
    }

    /// It may also be read, but under this name alone.
    pub fn writes(self, name: &'static str, array: &'a Array) -> Self {
        self.array(name, Access::Write, array)
    }

    /// Any lane may add to any entry.
    pub fn adds(self, name: &'static str, array: &'a Array) -> Self {
        self.array(name, Access::Add, array)
    }

    pub fn ints<const N: usize>(mut self, numbers: [(&'static str, usize); N]) -> Self {
        self.signature.numbers.extend(numbers.map(|number| (number.0, "u32")));
        self.words.extend(numbers.map(|number| number.1 as u32));
        self
    }

    pub fn floats<const N: usize>(mut self, numbers: [(&'static str, f32); N]) -> Self {
        self.signature.numbers.extend(numbers.map(|number| (number.0, "f32")));
        self.words.extend(numbers.map(|number| number.1.to_bits()));
        self
    }

    /// Each value compiles the shader anew.
    pub fn constant(mut self, name: &'static str, value: usize) -> Self {
        self.signature.constants.push((name, value));
        self
    }

    /// A lane for each of `p.count` elements, and some over.
    pub fn each(self, count: usize) -> Result<()> {
        self.ints([("count", count)]).groups(count.div_ceil(LANES))
    }

    /// With no groups, this still finds out whether the device takes the shader.
    pub fn groups(self, count: usize) -> Result<()> {
        let Self { gpu, source, signature, pages, mut words } = self;
        let (layout, pipeline) = {
            let mut kernels = lock(&gpu.kernels.0);
            match kernels.get(&signature) {
                Some(kernel) => kernel.clone(),
                None => {
                    let kernel = compile(gpu, &signature, source)?;
                    kernels.entry(signature).or_insert(kernel).clone()
                }
            }
        };
        words.resize(words.len().next_multiple_of(4), 0);
        for first in (0..count).step_by(gpu.limits.groups) {
            words[0] = first as u32;
            gpu.checked(|| {
                let numbers = gpu.buffer(words.len(), Usage::UNIFORM | Usage::COPY_DST);
                gpu.queue.write_buffer(&numbers, 0, bytemuck::cast_slice(&words));
                let buffers = [&numbers].into_iter().chain(pages.iter().copied());
                let entries: Vec<_> = (0..)
                    .zip(buffers)
                    .map(|(binding, buffer)| wgpu::BindGroupEntry {
                        binding,
                        resource: buffer.as_entire_binding(),
                    })
                    .collect();
                let bound =
                    wgpu::BindGroupDescriptor { label: None, layout: &layout, entries: &entries };
                let mut encoder = gpu.device.create_command_encoder(&Default::default());
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &gpu.device.create_bind_group(&bound), &[]);
                pass.dispatch_workgroups(gpu.limits.groups.min(count - first) as u32, 1, 1);
                drop(pass);
                gpu.queue.submit([encoder.finish()]);
            })?;
            if gpu.launches.fetch_add(1, Ordering::Relaxed).is_multiple_of(AHEAD) {
                gpu.wait()?;
            }
        }
        Ok(())
    }
}

fn compile(
    gpu: &Gpu,
    signature: &Signature,
    source: &str,
) -> Result<(wgpu::BindGroupLayout, wgpu::ComputePipeline)> {
    let storage = signature.arrays.iter().flat_map(|&(_, access, pages)| {
        vec![wgpu::BufferBindingType::Storage { read_only: access == Access::Read }; pages]
    });
    let entries: Vec<_> = (0..)
        .zip([wgpu::BufferBindingType::Uniform].into_iter().chain(storage))
        .map(|(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
            count: None,
        })
        .collect();
    let (device, label) = (&gpu.device, Some(signature.name));
    let most = device.limits().max_storage_buffers_per_shader_stage as usize;
    if entries.len() - 1 > most {
        return Err(Error::limit(format!(
            "This work needs more than the {most} buffers that {} reads at once.",
            gpu.name
        )));
    }
    let text = declarations(signature, gpu.limits.page_words) + source;
    gpu.checked(|| {
        let source = wgpu::ShaderSource::Wgsl(text.into());
        let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label,
            entries: &entries,
        });
        let layouts = wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        };
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&device.create_pipeline_layout(&layouts)),
            module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
            entry_point: Some("main"),
            // Every shader fills its workgroup memory before reading it.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        (layout, pipeline)
    })
}

fn declarations(signature: &Signature, page_words: usize) -> String {
    let fields: Vec<_> =
        signature.numbers.iter().map(|(name, of)| format!("{name}: {of}")).collect();
    let mut text = format!(
        "const LANES = {LANES}u;
        struct Numbers {{ first_group: u32, {} }}
        @group(0) @binding(0) var<uniform> p: Numbers;
        @compute @workgroup_size(LANES)
        fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {{
            run(p.first_group + id.x, lane);
        }}\n",
        fields.join(", ")
    );
    text.extend(
        signature.constants.iter().map(|(name, value)| format!("const {name} = {value}u;\n")),
    );
    let mut binding = 0;
    for &(name, access, pages) in &signature.arrays {
        let mode = if access == Access::Read { "read" } else { "read_write" };
        let word = if access == Access::Add { "atomic<u32>" } else { "u32" };
        for page in 0..pages {
            binding += 1;
            text += &format!(
                "@group(0) @binding({binding}) var<storage, {mode}> {name}_page{page}: array<{word}>;\n"
            );
        }
        // A statement about WORD, the word at index `i`.
        let paged = |statement: &str| -> String {
            let at = |page| {
                statement.replace("WORD", &format!("{name}_page{page}[i - {}u]", page * page_words))
            };
            let early = (1..pages)
                .map(|next| format!("if i < {}u {{ {} }} else ", next * page_words, at(next - 1)));
            format!("{} {{ {} }}", early.collect::<String>(), at(pages - 1))
        };
        if access == Access::Add {
            let add = paged(
                "var old = atomicLoad(&WORD);
                loop {
                    let sum = bitcast<u32>(bitcast<f32>(old) + value);
                    let swap = atomicCompareExchangeWeak(&WORD, old, sum);
                    if swap.exchanged { break; }
                    old = swap.old_value;
                }",
            );
            text += &format!("fn add_{name}(i: u32, value: f32) {{ {add} }}\n");
            continue;
        }
        text += &format!(
            "fn {name}_bits(i: u32) -> u32 {{ var bits: u32; {} return bits; }}
            fn {name}(i: u32) -> f32 {{ return bitcast<f32>({name}_bits(i)); }}\n",
            paged("bits = WORD;")
        );
        if access == Access::Write {
            text += &format!(
                "fn set_{name}_bits(i: u32, bits: u32) {{ {} }}
                fn set_{name}(i: u32, value: f32) {{ set_{name}_bits(i, bitcast<u32>(value)); }}\n",
                paged("WORD = bits;")
            );
        }
    }
    text
}
