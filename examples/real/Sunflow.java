import org.sunflow.SunflowAPI;
import org.sunflow.core.Display;
import org.sunflow.image.Color;
import org.sunflow.math.Matrix4;
import org.sunflow.math.Point3;
import org.sunflow.math.Vector3;
import org.sunflow.system.UI;

/**
 * Traces rays through a scene of balls and teapots with Sunflow. It is drawn into an array.
 *
 * <p>Arguments: the picture's width and height; threads.
 */
public class Sunflow {
    static final class Picture implements Display {
        private int width;
        private int[] pixels;

        @Override
        public void imageBegin(int w, int h, int bucketSize) {
            width = w;
            pixels = new int[w * h];
        }

        @Override
        public void imageUpdate(int x, int y, int w, int h, Color[] colours, float[] alpha) {
            for (int i = 0; i < w * h; i++) {
                pixels[(y + i / w) * width + x + i % w] = 1 << 24 | colours[i].toRGB();
            }
        }

        @Override
        public void imagePrepare(int x, int y, int w, int h, int id) {}

        @Override
        public void imageFill(int x, int y, int w, int h, Color colour, float alpha) {}

        @Override
        public void imageEnd() {}
    }

    static void shader(SunflowAPI scene, String name, String type, float... colour) {
        scene.parameter(type.equals("mirror") ? "color" : "diffuse", null, colour);
        scene.shader(name, type);
    }

    static void place(SunflowAPI scene, String name, String geometry, String shader, Matrix4 transform) {
        scene.parameter("shaders", shader);
        scene.parameter("transform", transform);
        scene.instance(name, geometry);
    }

    public static void main(String[] args) {
        int size = Integer.parseInt(args[0]);
        UI.set(null);
        SunflowAPI scene = new SunflowAPI();
        scene.parameter("transform", Matrix4.lookAt(new Point3(0, -9, 9), new Point3(0, 0, 0), new Vector3(0, 0, 1)));
        scene.parameter("fov", 50f);
        scene.camera("camera", "pinhole");
        shader(scene, "red", "diffuse", 0.9f, 0.05f, 0.05f);
        shader(scene, "grey", "shiny_diffuse", 0.5f, 0.5f, 0.5f);
        shader(scene, "mirror", "mirror", 0.7f, 0.8f, 0.9f);
        scene.parameter("center", new Point3(0, 0, -1));
        scene.parameter("normal", new Vector3(0, 0, 1));
        scene.geometry("plane", "plane");
        place(scene, "floor", "plane", "grey", Matrix4.IDENTITY);
        scene.geometry("ball", "sphere");
        scene.parameter("subdivs", 8);
        scene.geometry("teapot", "teapot");
        place(scene, "middle", "ball", "red", Matrix4.IDENTITY);
        for (int i = 0; i < 10; i++) {
            Matrix4 around = Matrix4.rotateZ(i * (float) Math.PI / 5).multiply(Matrix4.translation(3.5f, 0, i % 2 - 1));
            place(scene, "thing " + i, i % 2 == 0 ? "teapot" : "ball", i % 2 == 0 ? "grey" : "mirror",
                    around.multiply(Matrix4.scale(i % 2 == 0 ? 0.012f : 0.8f)));
        }
        scene.parameter("center", new Point3(3, -6, 12));
        scene.parameter("radius", 2f);
        scene.parameter("radiance", null, 30f, 30f, 30f);
        scene.parameter("samples", 8);
        scene.light("lamp", "sphere");
        scene.parameter("camera", "camera");
        scene.parameter("resolutionX", size);
        scene.parameter("resolutionY", size);
        scene.parameter("threads", Integer.parseInt(args[1]));
        scene.parameter("threads.lowPriority", false);
        scene.options(SunflowAPI.DEFAULT_OPTIONS);
        Picture picture = new Picture();
        scene.render(SunflowAPI.DEFAULT_OPTIONS, picture);

        long sum = 0;
        for (int pixel : picture.pixels) {
            Team.check(pixel != 0, "a pixel was never drawn");
            sum += (pixel >> 16 & 0xFF) + (pixel >> 8 & 0xFF) + (pixel & 0xFF);
        }
        int middle = picture.pixels[size * size / 2 + size / 2];
        Team.check((middle >> 16 & 0xFF) > 4 * (middle & 0xFF), "the colour of the red ball");
        // JVMs may differ in the last bit of a sine, and so in a few pixels.
        System.out.println("brightness " + sum / picture.pixels.length);
    }
}
