# Makes a fire with a plume of smoke, as a solver would cache it: vdbtools run examples/plume.yaml --set out=cache
version: 1

variables:
  out: .

frames: 1

steps:
  room:
    operator: csg
    input: {type: cone, radius: 0.5, top_radius: 1.1, height: 3, translate: [0, 0, 1.5]}
    voxel-size: 0.025
    form: fog

  burning:
    operator: calc
    input: room
    frame: $frame
    expr: |
      vector rising = {0, 0, 1.2};
      vector then = @P - rising * @Frame / 24;
      vector bent = @P + 0.07 * (0.4 + @P.z) * curlnoise(1.6 * then);
      float aside = length(set(bent.x, bent.y, 0)) / (0.25 + 0.2 * @P.z);
      float billows = fbm(4 * then) - 0.5;
      float within = smoothstep(0, 0.2, 1 - aside + billows) * smoothstep(0, 0.4, 2.6 - bent.z + billows);
      f@flame = @density * within * smoothstep(0, 1, 1.3 - @P.z + 2.5 * billows);
      f@temperature = @flame * fit(aside, 0, 1, 1, 0.4);
      @density *= within * fit(@P.z, 0.3, 1.5, 0.1, 1);
      v@vel = within > 0 ? rising : {0, 0, 0};
    output: $out/plume.${frame:4}.vdb

  picture:
    operator: preview
    input: burning
    output: $out/plume.${frame:4}.png
