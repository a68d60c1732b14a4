project(
  'perron',
  'c', 'cython',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=c11', 'b_ndebug=if-release'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

# Each is a .pyx file under src/perron, with a .pyi stub beside it.
kernels = [
  'runtime/_rows',
  'graph/_links',
  'graph/_labels',
  'graph/_splice',
  'formats/streams/_survey',
  'formats/delimited/_plain',
  'formats/delimited/_tidy',
  'model/_products',
  'model/absorbing/_balance',
  'model/absorbing/_elimination',
  'model/absorbing/_rates',
  'solvers/auto/_plan',
  'solvers/auto/_sweeps',
  'solvers/classical/_frank_wolfe',
  'walks/_walker',
  'related/_push',
  'related/_undirected',
  'related/many/_lanes',
  'related/many/_matrix',
  'links/_pages',
  'links/_chain',
  'links/limited/bounds/_prices',
  'links/limited/bounds/_knapsacks',
]

checked = get_option('checked')
cython_args = [
  '-I', meson.project_source_root() / 'src',
  '--shared=perron.runtime._cython',  # memoryviews, compiled once for all modules
  '-X', 'boundscheck=' + checked.to_string('True', 'False'),
  '-X', 'wraparound=False,cdivision=True,initializedcheck=False',
  '-X', 'binding=False,auto_pickle=False',
]
c_args = [
  '-DPERRON_CHECKED=' + checked.to_string('1', '0'),
  # Fused multiply-adds would make results differ between processors.
  cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno'),
  cc.get_id() == 'gcc' ? '--param=max-inline-insns-single=400' : [],  # or it calls `run_sum`
]

# One wheel then serves every later Python. Free-threaded builds have no stable ABI.
limited_api = py.get_variable('Py_GIL_DISABLED', 0) == 1 ? '' : '3.11'

py.extension_module(
  '_cython',
  custom_target(
    output: '_cython.c',
    command: [meson.get_compiler('cython').cmd_array(), '--generate-shared=@OUTPUT@'],
  ),
  override_options: ['optimization=1'],
  limited_api: limited_api,
  subdir: 'perron/runtime',
  install: true,
)

fs = import('fs')
sources = ['runtime/_rows.pxd', 'formats/delimited/_text.pxd', 'runtime/machine.h']
sources += ['runtime/lanes.h', 'runtime/lanes_sweep.h', 'related/many/_heap.pxd']
sources += ['solvers/auto/_anderson.pxd', 'solvers/auto/_equations.pxd']
foreach kernel : kernels
  sources += kernel + '.pyx'
  py.extension_module(
    fs.name(kernel),
    'src/perron' / kernel + '.pyx',
    cython_args: cython_args,
    c_args: c_args,
    include_directories: 'src/perron/runtime',
    dependencies: cc.find_library('m', required: false),
    limited_api: limited_api,
    subdir: 'perron' / fs.parent(kernel),
    install: true,
  )
endforeach

install_subdir('src/perron', install_dir: py.get_install_dir(), exclude_files: sources)
